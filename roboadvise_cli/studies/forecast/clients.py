"""Draw a firm's own clients from what its log says of them, and play them month by month.

Every random number is drawn whatever the firm does, so all policies meet the same clients.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from roboadvise_cli.advisors.assessment import beliefs_after
from roboadvise_cli.model.answers import by_portfolio
from roboadvise_cli.model.behaviour import NO_WEIGHT, may_ignore, next_answer, p_reply, p_unprompted
from roboadvise_cli.model.events import NO_ANSWER, events_of, whole_histories
from roboadvise_cli.model.expected import best_utility
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.studies.advise.decision import Contacts
from roboadvise_cli.studies.advise.held import Portfolios
from roboadvise_cli.studies.fit.response import optional_requests
from roboadvise_cli.studies.inputs import states_in
from roboadvise_cli.support.arrays import Flags, Floats, Ints


class SimulatedBook:
    """Some copies of a book, one after another. Each copy has its own path of the market."""

    def __init__(self, problem: Problem, contacts: Contacts, state: int, copies: int, seed: int) -> None:
        self.problem, self.contacts = problem, _copied(contacts, copies)
        self.count, self.state = len(self.contacts.histories.first), np.full(copies, state)
        self._random, self._month = np.random.default_rng(seed), 0
        self._periods_a_month = problem.horizon.periods_per_year / 12
        # Her profile is drawn once for each group of states that share it.
        self._first_states = np.unique(problem.population.group, return_index=True)[1].tolist()
        self.profile = np.empty((len(self._first_states), self.count), np.int64)
        for profile, first in zip(self.profile, self._first_states, strict=True):
            draws = self._random.random(self.count)
            for rows, beliefs in beliefs_after(problem, self.contacts.histories, first):
                profile[rows] = _sample(beliefs, draws[rows])
        self._comes_forward = np.zeros(self.count, bool)

    def by_state(self) -> Iterator[tuple[int, Flags]]:
        """Yield each state that some copy is in, with the clients of those copies."""
        for state in states_in(self.state):
            yield state, self._state_of_each == state

    @property
    def _state_of_each(self) -> Ints:
        return np.repeat(self.state, self.count // len(self.state))

    def contact(self, wanted: Flags) -> tuple[Flags, Flags]:
        """Make these requests and log what happens. Return who was asked, and who gave an answer."""
        problem, histories, events = self.problem, self.contacts.histories, self.contacts.histories.events
        reply_draws, answer_draws = self._random.random((2, self.count))
        weights = np.r_[problem.offer.risk[events.state, events.answer], NO_WEIGHT]
        previous, optional = weights[histories.latest(histories.answered)], optional_requests(events)
        record = histories.tally(optional), histories.tally(optional & histories.answered)
        asked = wanted & ~self._comes_forward
        replies = ~may_ignore(previous) | (reply_draws < p_reply(problem.behaviour, *record))
        answers, answer = self._comes_forward | asked & replies, np.full(self.count, NO_ANSWER)
        for state, here in self.by_state():
            who, levels = np.flatnonzero(here & answers), problem.offer.levels[state]
            considered = by_portfolio(problem.mistakes[state].matrix, levels)[self._profile_in(state)[who]]
            may_repeat = np.where(asked[who], previous[who], NO_WEIGHT)
            laws = next_answer(problem.behaviour, considered, problem.offer, state, may_repeat)
            answer[who] = levels.answers[_sample(laws, answer_draws[who])]
        self._log(np.flatnonzero(asked | answers), asked, answer)
        return asked, answers

    def misfit(self, state: int, who: Flags, held: Portfolios) -> Floats:
        """Return what these clients lose in a month against their best portfolios, as shares of wealth."""
        problem, profile = self.problem, self._profile_in(state)[who]
        mean, dispersion = problem.feasible.moments_of(state, *held)
        utility = mean - problem.population.values[state, profile] * dispersion
        best = best_utility(problem.choices, problem.population)[state, profile]
        return np.asarray((best - utility) * self._periods_a_month)

    def next_month(self) -> None:
        """Move the market, let clients change, and draw who comes forward."""
        problem, periods = self.problem, self._periods_a_month
        moves = int((self._month + 1) * periods + 1e-9) - int(self._month * periods + 1e-9)
        transitions = np.linalg.matrix_power(problem.chain.transitions, moves)
        self.state = _sample(transitions[self.state], self._random.random(len(self.state)))
        changed = self._random.random(self.profile.shape) < 1 - (1 - problem.behaviour.change) ** periods
        for profile, changes, first in zip(self.profile, changed, self._first_states, strict=True):
            draws = self._random.random(self.count)[changes]
            profile[changes] = _sample(problem.population.prior[first], draws)
        changed_here = changed[problem.population.group[self._state_of_each], np.arange(self.count)]
        by_month = problem.behaviour._replace(otherwise=1 - (1 - problem.behaviour.otherwise) ** periods)
        self._comes_forward = self._random.random(self.count) < p_unprompted(by_month, changed_here)
        events = self.contacts.histories.events
        aged = whole_histories(events._replace(period=events.period - periods))
        self.contacts, self._month = self.contacts._replace(histories=aged), self._month + 1

    def _profile_in(self, state: int) -> Ints:
        return np.asarray(self.profile[self.problem.population.group[state]])

    def _log(self, who: Ints, asked: Flags, answer: Ints) -> None:
        offer, (histories, choices, risks) = self.problem.offer, self.contacts
        state, column, events = self._state_of_each[who], answer[who], histories.events
        as_logged = offer.holdings if choices.ndim > 1 else offer.portfolio if offer.names else offer.risk
        choice, risk = (table[state, column].astype(float) for table in (as_logged, offer.risk))
        choice[column == NO_ANSWER] = risk[column == NO_ANSWER] = np.nan
        new: Any = zip(
            (*events[1:], choices, risks), (who, state, 0.0, asked[who], column, choice, risk), strict=True
        )
        client, *rest = (np.insert(old, events.starts[who + 1], added, axis=0) for old, added in new)
        self.contacts = Contacts(whole_histories(events_of(client, self.count, *rest[:4])), *rest[4:])


def _copied(contacts: Contacts, copies: int) -> Contacts:
    events, count = contacts.histories.events, len(contacts.histories.first)
    client = (events.client + count * np.arange(copies)[:, None]).ravel()
    rest: Any = [np.concatenate([column] * copies) for column in (*events[2:], *contacts[1:])]
    return Contacts(whole_histories(events_of(client, count * copies, *rest[:4])), *rest[4:])


def _sample(laws: Floats, draws: Floats) -> Ints:
    """Return an outcome for each uniform draw, from its own row of `laws` or from the one law."""
    return np.asarray((np.cumsum(laws, axis=-1)[..., :-1] <= draws[:, None]).sum(axis=1))
