"""The yardstick: it knows her θ of the moment, and never asks."""

from roboadvise_cli.advisors.description import Description, Expected, Shown
from roboadvise_cli.model.expected import best_rewards
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Ints


class Omniscient:
    def __init__(self, problem: Problem) -> None:
        self.menu = problem.choices

    def play(self, shown: Shown, actions: Ints) -> None:
        actions[:] = shown.answers


DESCRIPTION = Description(
    "omniscient",
    "Omniscient",
    Omniscient,
    look={"color": "#b2182b", "linestyle": "--", "marker": ""},
    exact=lambda problem: Expected(best_rewards(problem), 0.0),
    reads=(),
    clairvoyant=True,
)
