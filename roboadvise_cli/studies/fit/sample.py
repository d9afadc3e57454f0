"""The answers that a fit sees."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roboadvise_cli.model.behaviour import (
    NO_WEIGHT,
    Behaviour,
    repeated_answers,
    survival_over,
    survival_until_unprompted,
)
from roboadvise_cli.model.events import Events
from roboadvise_cli.model.feasible import FeasibleSet
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.reading.choice_log import ChoiceLog
from roboadvise_cli.studies.fit.question import rounding_steps
from roboadvise_cli.studies.inputs import risks_of
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.errors import InputError

MOST_ROWS = 40_000
_MOST_EACH = 500  # of one client's answers, the latest
LEAST_CLIENTS, LEAST_REPEATS = 10, 40
_FAR = 0.15  # from every portfolio that some θ would choose
_TOO_MANY_FAR = 0.3
_FEW_REPEATS = 0.005


@dataclass(frozen=True, eq=False)
class Sample:
    """The answers that a fit uses, in order of client and time."""

    events: Events
    risk: Floats  # what she chose, from 0 to 1
    repeats: Flags  # whether inertia would have given this answer
    step: Floats  # to which she rounds her answers, if that is coarser than the offer; else 0
    silence: Floats  # the periods after her last answer in which the log shows that she said nothing
    omits_repeats: bool = False  # whether she has a row of her own only if she picked something new

    @property
    def client(self) -> Ints:
        return self.events.client

    @property
    def state(self) -> Ints:
        return self.events.state

    @cached_property
    def starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.client, prepend=-1, append=-1))

    @cached_property
    def earlier(self) -> Ints:
        """Return for each row how many answers she gave before it."""
        return np.arange(len(self.client)) - np.repeat(self.starts[:-1], np.diff(self.starts))

    @cached_property
    def gap(self) -> Floats:
        """Return periods since her answer before; 0 for her first."""
        return np.diff(self.events.period, prepend=0) * (self.earlier > 0)

    @cached_property
    def unprompted(self) -> Ints:
        """Return the rows with which she came forward, her first aside."""
        return np.flatnonzero(~self.events.asked & (self.earlier > 0))

    @cached_property
    def silent_periods(self) -> float:
        """Return the number of periods in which a client could have come forward, and did not."""
        return float(self.gap.sum() - np.minimum(self.gap[self.unprompted], 1).sum() + self.silence.sum())

    @cached_property
    def replies(self) -> int:
        """Return the number of replies to requests, first answers aside."""
        return int((self.events.asked & (self.earlier > 0)).sum())

    @cached_property
    def never_differs(self) -> bool:
        """Return whether every answer repeats the client's answer before it."""
        return bool(self.repeats[self.earlier > 0].all())

    def only(self, rows: Flags) -> "Sample":
        return Sample(
            self.events.only(rows),
            self.risk[rows],
            self.repeats[rows],
            self.step[rows],
            self.silence[rows],
            self.omits_repeats,
        )

    def survival(self, behaviour: Behaviour) -> Floats:
        """Return for each row the probability that she has not changed since her answer before."""
        survival = survival_over(behaviour, self.gap) * (self.earlier > 0)
        survival[self.unprompted] = survival_until_unprompted(behaviour, self.gap[self.unprompted])
        return np.asarray(survival)

    def weights(self, offer: Offer) -> Floats:
        """Return the weight of the option that each answer is read as."""
        return np.asarray(offer.risk[self.state, self.events.answer])

    def previous(self, offer: Offer) -> Floats:
        """Return the weight that inertia would repeat."""
        return np.where((self.earlier > 0) & self.events.asked, np.roll(self.weights(offer), 1), NO_WEIGHT)

    def excluded_weights(self, offer: Offer) -> Floats:
        """Return the weight that each answer cannot be, since the log would then have no row for it."""
        is_new = (self.earlier > 0) & ~self.events.asked & ~self.repeats & self.omits_repeats
        return np.where(is_new, np.roll(self.weights(offer), 1), NO_WEIGHT)

    def levels(self, offer: Offer) -> Ints:
        """Return that option's place among its state's, safest first."""
        places = np.array(
            [
                np.searchsorted(-one.answers, -row)
                for one, row in zip(offer.levels, offer.first_alike, strict=True)
            ]
        )
        return np.asarray(places[self.state, self.events.answer])


def build_sample(contacts: Events, log: ChoiceLog, feasible: FeasibleSet, offer: Offer) -> Sample:
    """Return the sample of these contacts, whose answers are in `log`.

    It refuses a log that nothing can be learnt from.
    """
    events = contacts.answers
    answer, repeats = events.answer, np.zeros(len(log.state), bool)
    previous = np.roll(offer.risk[log.state, answer], 1)
    for state in range(len(offer.levels)):
        here = log.state == state
        repeats[here] = repeated_answers(offer.weight_index, state, previous[here]) == answer[here]
    step = (
        np.zeros(len(answer)) if feasible.names else rounding_steps(log.choice, log.client, offer.levels[0])
    )
    is_last = np.diff(events.client, append=-1) != 0
    silence = (contacts.latest(contacts.period, 0.0)[events.client] - events.period) * is_last
    sample = Sample(events, risks_of(log, feasible), repeats, step, silence)
    _check_size(sample, log.name)
    for state in np.unique(sample.state).tolist():
        _check_explained(sample, state, feasible, offer.choices, log.name)
    again = repeats[sample.unprompted]
    return replace(sample, omits_repeats=bool(len(again) and again.mean() < _FEW_REPEATS))


def symbols_of(sample: Sample, offer: Offer) -> tuple[Ints, Floats, Floats]:
    """Return each row's symbol, and (symbols, options of all states): how much of each option a symbol stands
    for.

    A rounded answer stands for all the options that round to it. The third array has the option that
    a symbol rules out: her previous one, where she has a row only if she picks something new.
    """
    firsts, steps, chosen = first_options(offer), np.unique(sample.step), sample.levels(offer)
    options = sum(len(levels.risk) for levels in offer.levels)
    codes = np.searchsorted(steps, sample.step) * options + firsts[sample.state] + chosen
    excluded, excluded_weight = np.full(len(codes), options), sample.excluded_weights(offer)
    for state, levels in enumerate(offer.levels):
        here = (sample.state == state) & (excluded_weight != NO_WEIGHT)
        excluded[here] = firsts[state] + levels.nearest(excluded_weight[here])
    _, rows, symbol = np.unique(codes * (options + 1) + excluded, return_index=True, return_inverse=True)
    cells = np.zeros((len(rows), options))
    for cell, state, level, step in zip(
        cells, sample.state[rows], chosen[rows], sample.step[rows], strict=True
    ):
        levels = offer.levels[state]
        if step:
            within = np.diff(levels.edges.clip(*(levels.risk[level] + [-step / 2, step / 2])))
            cell[firsts[state] :][: len(within)] = within / np.diff(levels.edges).clip(1e-12)
        cell[firsts[state] + level] = 1
    return symbol, cells, np.eye(options + 1, options)[excluded[rows]]


def first_options(offer: Offer) -> Ints:
    """Return the number of each state's first option, with the options of all states numbered in one run."""
    return np.cumsum([0, *(len(levels.risk) for levels in offer.levels[:-1])])


def in_two_halves(sample: Sample, seed: int) -> tuple[Sample, Flags]:
    """Return clients drawn at random, up to `MOST_ROWS` answers; and which of those rows are in the second
    half.
    """
    counts = np.diff(sample.starts)
    order = np.random.default_rng(seed).permutation(len(counts))
    if not len(sample.unprompted):  # one answer says little; but leaving those out would hide the silent
        order = order[np.argsort(counts[order] == 1, kind="stable")]
    order = order[np.cumsum(np.minimum(counts, _MOST_EACH)[order]) <= MOST_ROWS]
    halves = np.full(len(counts), -1)
    halves[order] = np.arange(len(order)) % 2
    half = np.repeat(halves, counts)
    rows = (half >= 0) & (np.repeat(counts, counts) - sample.earlier <= _MOST_EACH)
    return sample.only(rows), half[rows] == 1


def _check_size(sample: Sample, name: str) -> None:
    clients = int((sample.earlier == 1).sum())
    repeats = int((sample.earlier > 0).sum())
    if not clients:
        raise InputError(
            f"{name}: has one answer for each client, which cannot tell her mistakes from her θ; "
            "ask some of them again, and fit once they have answered"
        )
    if clients < LEAST_CLIENTS or repeats < LEAST_REPEATS:
        raise InputError(
            f"{name}: too small to fit, with {repeats:,} repeat answers from {clients:,} clients; "
            f"collect at least {LEAST_REPEATS} from {LEAST_CLIENTS}, and till then set the investor by hand"
        )


def _check_explained(sample: Sample, state: int, feasible: FeasibleSet, choices: Choices, name: str) -> None:
    here, levels = sample.state == state, choices.levels[state]
    far = np.abs(levels.risk[levels.nearest(sample.risk[here])] - sample.risk[here]) > _FAR
    if len(choices.theta) > 1 and (far.mean() <= _TOO_MANY_FAR or far.sum() < LEAST_CLIENTS):
        return
    offered = [choices.label(state, answer) for answer in levels.answers]
    held = " or ".join(offered) if len(offered) <= 4 else f"from {offered[0]} to {offered[-1]}"
    if len(levels.risk) == 1:
        remedy = "Its mean is too low for any risk to pay: run calibrate with --same-mean, or raise that mean"
    else:
        remedy = (
            "Check the portfolios on offer, and investor.risk: only the variance chooses mixes in between"
        )
    raise InputError(
        f"{name}: the market cannot explain these choices. In {feasible.market.names[state]}, "
        f"every θ holds {held}, and {far.sum():,} of {len(far):,} choices are far from that. {remedy}"
    )
