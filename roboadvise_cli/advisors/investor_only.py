"""No advisor: she chooses for herself, and pays κ, in every period."""

from roboadvise_cli import ASK
from roboadvise_cli.advisors.description import Description, Expected, Shown
from roboadvise_cli.model.expected import ask_reward, over_periods
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Ints


class InvestorOnly:
    def __init__(self, problem: Problem) -> None:
        self.menu = problem.choices

    def play(self, shown: Shown, actions: Ints) -> None:
        actions[:] = ASK


def _expected_play(problem: Problem) -> Expected:
    periods = problem.horizon.periods
    return Expected(over_periods(problem.chain, periods, ask_reward(problem)), periods)


DESCRIPTION = Description(
    "investor_only",
    "Investor only",
    InvestorOnly,
    look={"color": "#2166ac", "linestyle": ":", "marker": "s"},
    reads=(),
    exact=_expected_play,
)
