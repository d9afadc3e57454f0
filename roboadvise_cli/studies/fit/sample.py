"""The answers that a fit sees."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roboadvise_cli.model.feasible import FeasibleSet
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.reading.choices import ChoiceLog
from roboadvise_cli.studies.client_log import read_as_levels, risks_of
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.errors import InputError

MOST_ROWS = 40_000
_MOST_EACH = 500  # of one client's answers, the latest
_LEAST_CLIENTS, _LEAST_REPEATS = 10, 40
_FAR = 0.15  # from every portfolio that some θ would choose
_TOO_MANY_FAR = 0.3


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows in order of client and time."""

    client: Ints
    state: Ints
    risk: Floats  # what she chose, from 0 to 1
    level: Ints  # the portfolio that this is read as
    time: Floats  # in periods

    @cached_property
    def starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.client, prepend=-1, append=-1))

    @cached_property
    def earlier(self) -> Ints:
        """For each row, how many answers she gave before it."""
        return np.arange(len(self.client)) - np.repeat(self.starts[:-1], np.diff(self.starts))

    @cached_property
    def gap(self) -> Floats:
        """Periods since her answer before; 0 for her first."""
        return np.diff(self.time, prepend=0) * (self.earlier > 0)

    def only(self, rows: Flags) -> "Sample":
        return Sample(self.client[rows], self.state[rows], self.risk[rows], self.level[rows], self.time[rows])


def build_sample(log: ChoiceLog, feasible: FeasibleSet, choices: Choices, periods_per_year: int) -> Sample:
    """Refuses a log that nothing can be learned from."""
    time = log.month * periods_per_year / 12
    sample = Sample(
        log.client, log.state, risks_of(log, feasible), read_as_levels(log, feasible, choices), time
    )
    _check_size(sample, log.name)
    for state in np.unique(sample.state).tolist():
        _check_explained(sample, state, feasible, choices, log.name)
    return sample


def in_two_halves(sample: Sample, seed: int) -> tuple[Sample, Flags]:
    """Clients drawn at random, up to `MOST_ROWS` answers; and which of those rows are in the second half."""
    counts = np.diff(sample.starts)
    order = np.random.default_rng(seed).permutation(len(counts))
    order = order[np.argsort(counts[order] == 1, kind="stable")]  # one answer says little, so those come last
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
    if clients < _LEAST_CLIENTS or repeats < _LEAST_REPEATS:
        raise InputError(
            f"{name}: too small to fit, with {repeats:,} repeat answers from {clients:,} clients; "
            f"collect at least {_LEAST_REPEATS} from {_LEAST_CLIENTS}, and till then set the investor by hand"
        )


def _check_explained(sample: Sample, state: int, feasible: FeasibleSet, choices: Choices, name: str) -> None:
    here, levels = sample.state == state, choices.levels[state]
    far = np.abs(levels.risk[sample.level[here]] - sample.risk[here]) > _FAR
    if len(choices.theta) > 1 and (far.mean() <= _TOO_MANY_FAR or far.sum() < _LEAST_CLIENTS):
        return
    offered = [choices.label(state, answer) for answer in levels.answers]
    held = " or ".join(offered) if len(offered) <= 4 else f"from {offered[0]} to {offered[-1]}"
    if len(levels.risk) == 1:
        mend = "Its mean is too low for any risk to pay: run calibrate with --same-mean, or raise that mean"
    else:
        mend = "Check the portfolios on offer, and investor.risk: only the variance chooses mixes in between"
    raise InputError(
        f"{name}: the market cannot explain these choices. In {feasible.market.names[state]}, "
        f"every θ holds {held}, and {far.sum():,} of {len(far):,} choices are far from that. {mend}"
    )
