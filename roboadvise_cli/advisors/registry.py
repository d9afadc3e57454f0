"""The advisors by name, and what the engines need of each."""

from typing import Protocol

from roboadvise_cli.arrays import Ints
from roboadvise_cli.errors import SettingError
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.model.problem import Problem


class Advisor(Protocol):
    menu: Choices  # the portfolios that its actions index

    def play(self, states: Ints, answers: Ints, actions: Ints) -> None:
        """Fill `actions` with ASK or an index into `menu`. All three are (trials, periods).

        `answers` holds the index in Θ that she would act on if asked. An advisor may read an entry only
        in a period in which it asks, and may use only the portfolio that it stands for.
        """


def build_advisor(name: str, problem: Problem) -> Advisor:
    """Raises `SettingError` if this advisor cannot play this problem."""
    if name == "robo_advisor":
        from roboadvise_cli.advisors.algorithm_one import AlgorithmOne

        return AlgorithmOne(problem)
    if name == "adaptive":
        from roboadvise_cli.advisors.adaptive import Adaptive

        return Adaptive(problem)
    if name == "optimal":
        from roboadvise_cli.advisors.optimal import Optimal

        return Optimal(problem)
    if ":" in name:
        from roboadvise_cli.advisors.custom import Custom

        return Custom(name, problem)
    raise SettingError("models", f"{name} is not an advisor that learns")
