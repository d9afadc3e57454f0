"""Two advisors and an investor to copy.

Name an advisor in `models`, as `roboadvise_cli.examples:ask_once_a_year`, and the investor in `investor.own`,
as `roboadvise_cli.examples:ReturnChaser`.
"""

import math
from typing import Any

import numpy as np

from roboadvise_cli import ASK, hold

_PRIOR_ANSWERS = 0.7  # the average client counts as so many answers


def ask_once_a_year(state: int, period: int, answers: Any, model: Any) -> float:
    """Hold a yearly review, and otherwise act on what she has said in this state.

    It is called in every period. numba compiles it, so it may use loops, `math` and most of NumPy.

    Parameters
    ----------
    state : int
        The market's state now, numbered from 0.
    period : int
        Counted from 0.
    answers : record array
        Her answers so far, oldest first, each with a `state`, a `period`, a `weight` and a `theta`.
        `unasked` says whether she came forward with it.
    model : named tuple
        What any advisor may know, such as `theta`, `prior`, `kappa` and `periods_per_year`.

    Returns
    -------
    float
        ASK, or the θ to invest for.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> from roboadvise_cli.examples import ask_once_a_year
    >>> ra.run({"models": [ask_once_a_year], "simulation": {"trials": 100}}).summary["asks"].tolist()
    [10.0]
    """
    if period % model.periods_per_year == 0:
        return ASK

    total, count = 0.0, 0
    for answer in answers:
        if answer.state == state:
            total += answer.theta
            count += 1
    if count > 0:
        return total / count

    # No review has fallen in this state yet, so invest for the average client.
    for index in range(len(model.theta)):
        total += model.prior[state, index] * model.theta[index]
    return total


def weigh_the_states(
    state: int, period: int, answers: Any, model: Any, probabilities: Any, every: int = 40
) -> float:
    """Hold what is best on average over the states, where the state is hidden.

    An answer may have come from any state, so it counts in part for each. The mix of the states' best weights
    is the best weight itself if risk is measured by the variance.

    Parameters
    ----------
    state, period, answers, model
        As for `ask_once_a_year`. With `advisor.sees: returns`, `state` is only the likeliest.
    probabilities : array
        The probability of each state now.
    every : int, default 40
        The periods between two asks.

    Returns
    -------
    float
        ASK, or `hold` of a weight.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> from roboadvise_cli.examples import weigh_the_states
    >>> ra.run({"models": [weigh_the_states], "sees": "returns", "trials": 100}).summary["asks"].tolist()
    [3.0]
    """
    if period % every == 0:
        return ASK
    total, stakes = 0.0, 0.0
    for possible in range(len(probabilities)):
        index = _likely_theta(possible, answers, model, probabilities[state])
        weight = model.weight[possible, index]
        # What a squared error in the weight costs in this state: θ times the asset's variance.
        stake = (
            probabilities[possible]
            * model.theta[index]
            * model.dispersion[possible, index]
            / max(weight**2, 1e-12)
        )
        total += stake * weight
        stakes += stake
    return hold(total / stakes if stakes > 0 else 0.0)


def _likely_theta(state: int, answers: Any, model: Any, confidence: float) -> int:
    """Return the index in Θ of a mean of her answers, in which the average client counts too.

    `confidence` stands for the chance that an answer was given in the state that it was taken for.
    """
    total, count = 0.0, _PRIOR_ANSWERS
    for index in range(len(model.theta)):
        total += _PRIOR_ANSWERS * model.prior[state, index] * model.theta[index]
    for answer in answers:
        if model.shared:
            share = 1.0
        elif answer.state == state:
            share = confidence
        else:
            share = (1 - confidence) / (len(model.start) - 1)
        total += share * answer.theta * model.scale[state] / model.scale[answer.state]
        count += share
    return min(int(np.searchsorted(model.theta, total / count)), len(model.theta) - 1)


class ReturnChaser:
    """A client whose answers follow recent returns, after Capponi, Ólafsson and Zariphopoulou
    (arXiv:1911.01391).

    She answers as if her θ were multiplied by exp(−β × the mean surprise in returns since she was last
    asked).
    This is a simplified version of theirs. Her θ is drawn from the prior, and again at the config's rate of
    change. She does not age, always replies, and makes no other mistakes.

    Parameters
    ----------
    model : named tuple
        What any advisor may know.
    beta : float, default 10
        How strongly returns sway her. Set it with `investor.options.beta`.

    Attributes
    ----------
    surprises : list of float
        Each period's return less its mean, since she was last asked.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> from roboadvise_cli.examples import ReturnChaser
    >>> investor = {"own": ReturnChaser, "options": {"beta": 0}, "kappa": 0}
    >>> settings = {"investor": investor, "models": ["periodic"], "simulation": {"trials": 20}}
    >>> round(ra.run(settings).summary["regret"].item(), 9)
    0.0
    """

    def __init__(self, model: Any, beta: float = 10.0) -> None:
        self.model, self.beta = model, beta
        self.surprises: list[float] = []
        self._theta = self._expected = math.nan

    def theta(self, now: Any, random: Any) -> float:
        """Return her true θ. It is called first in every period, so she also notes the latest return here."""
        if now.period > 0:
            self.surprises.append(now.last_return - self._expected)
        self._expected = self.model.mean_return[now.state]
        if now.period == 0 or random.random() < self.model.change:
            self._theta = random.choice(self.model.theta, p=self.model.prior[now.state])
        return self._theta

    def answer(self, now: Any, asked: bool, random: Any) -> float | None:
        """Return the weight that she picks when she is asked. She never comes forward."""
        if not asked:
            return None
        surprise = sum(self.surprises) / max(len(self.surprises), 1)
        self.surprises.clear()
        felt = self._theta * math.exp(-self.beta * surprise)
        return float(self.model.weight[now.state, abs(self.model.theta - felt).argmin()])
