"""Value the advisors on each draw, in basis points of regret a year.

Each draw is simulated on the same few trials, so the draws differ by their inputs and not by luck. Those
trials then share one error. It is measured at the median inputs, where all the config's trials are played,
and taken off every draw: this is a control variate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from roboadvise_cli.advisors.periodic import Periodic
from roboadvise_cli.config.entries import advisors_by_name, models_of
from roboadvise_cli.engines.layout import REGRET
from roboadvise_cli.engines.monte_carlo import Candidate
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.runs.evaluation import evaluate
from roboadvise_cli.runs.executor import Executor
from roboadvise_cli.runs.experiment import Experiment
from roboadvise_cli.studies.sensitivity.draws import Draw
from roboadvise_cli.studies.tune.intervals import coarse_grid, exact_regrets
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import NoExactValueError
from roboadvise_cli.support.progress import reporting

_RUNS = 8  # all the draws together take about so many times the config's trials
_LEAST_TRIALS, _LEAST_IN_PYTHON, _PERIODS_IN_PYTHON = 128, 4, 2**20
_FIRST_INTERVALS = 8
_PILOT_DRAWS = 64
_RARE = 0.005  # of the draws


@dataclass
class Valuer:
    """Values the models of an experiment."""

    experiment: Experiment
    executor: Executor
    median: Draw
    distinct_draws: int
    _corrections: dict[tuple[str, int | None], float] = field(default_factory=dict)

    def curves(self, model: str, draws: list[Draw]) -> tuple[list[int], Floats]:
        """Return the intervals that were tried, and the regret of each on each draw.

        Where they are simulated, ever shorter ones are tried until hardly any draw finds the shortest best.
        """
        periods = max(draw.truth.simulation.length for draw in draws)
        if self.is_exact(model, draws[0]):
            return list(range(1, periods + 1)), self.regrets(model, draws, range(1, periods + 1))
        grid = coarse_grid(periods)
        # A few draws show how many intervals are needed, so that each of the rest is set up just once.
        needed = self._until_past_the_best(model, draws[:_PILOT_DRAWS], grid, _FIRST_INTERVALS).shape[1]
        found = self._until_past_the_best(model, draws, grid, needed + 1)
        return grid[: found.shape[1]][::-1], found[:, ::-1]

    def _until_past_the_best(self, model: str, draws: list[Draw], grid: list[int], first: int) -> Floats:
        found = self.regrets(model, draws, grid[:first])
        while (tried := found.shape[1]) < len(grid):
            shortest_wins = (found.argmin(axis=1) == tried - 1).mean()
            if shortest_wins < _RARE and found.mean(axis=0).argmin() < tried - 2:
                break
            found = np.hstack([found, self.regrets(model, draws, grid[tried : tried + 1])])
        return found

    def is_exact(self, model: str, draw: Draw) -> bool:
        """Return whether the model's regret is computed without sampling."""
        try:
            return model == "periodic" and _exact(draw, [1]) is not None
        except NoExactValueError:
            return False

    def regrets(self, model: str, draws: list[Draw], intervals: Sequence[int | None]) -> Floats:
        """Return the model's regret on each draw, at each interval. None stands for the config's own."""
        # In this order, neighbours share the tables of her mistakes.
        in_order = sorted(draws, key=lambda draw: draw.truth.investor.mistakes.as_json)
        distinct = {id(draw): _as_played(model, draw) for draw in in_order}
        median = _as_played(model, self.median)
        advisor = advisors_by_name(self.experiment.config)[model]
        place = {key: number for number, key in enumerate(distinct)}
        try:
            if advisor != "periodic":
                raise NoExactValueError("it is simulated")
            found = np.array([_exact(draw, intervals) for draw in distinct.values()])
        except NoExactValueError:
            whole, few = self.trials(advisor, median)
            found = self._simulated(advisor, list(distinct.values()), intervals, few)
            new = [every for every in intervals if (model, every) not in self._corrections]
            if new and few < whole:
                precise, rough = (
                    self._simulated(advisor, [median], new, trials)[0] for trials in (whole, few)
                )
                self._corrections |= {
                    (model, every): gap for every, gap in zip(new, precise - rough, strict=True)
                }
            found += [self._corrections.get((model, every), 0.0) for every in intervals]
        return np.asarray(found[[place[id(draw)] for draw in draws]])

    def trials(self, model: str, median: Draw) -> tuple[int, int]:
        """Return the trials at the median inputs, and those on each draw."""
        simulation = median.truth.simulation
        advisor = self.experiment.advisor(model).build(median.assumed)
        whole, few = simulation.trials, max(_RUNS * simulation.trials // self.distinct_draws, _LEAST_TRIALS)
        if advisor.in_plain_python or advisor.client:
            most = _PERIODS_IN_PYTHON // simulation.length
            whole, few = min(whole, most), max(most // self.distinct_draws, _LEAST_IN_PYTHON)
        return whole, min(few, whole)

    def _simulated(
        self, model: str, draws: list[Draw], intervals: Sequence[int | None], trials: int
    ) -> Floats:
        advisor, groups = self.experiment.advisor(model), []
        at_interval = cache(lambda given, every: given.model_copy(update={"every": every or given.every}))
        for draw in draws:
            variants = (
                [one.model_copy(update={"advisor": at_interval(one.advisor, every)}) for one in draw]
                for every in intervals
            )
            groups.append([Candidate(advisor, *both) for both in variants])
        with reporting(f"valuing {advisor.label}") as progress:
            found = evaluate(groups, trials, executor=self.executor, progress=progress)
        units = [build_problem(draw.truth).horizon.bp_per_year for draw in draws]
        return np.array([one.mean[:, REGRET] * unit for one, unit in zip(found, units, strict=True)])


def _as_played(name: str, draw: Draw) -> Draw:
    """Return the draw with the settings of one entry of `models`."""
    truth, assumed = (
        next(model.settings for model in models_of(settings) if model.name == name) for settings in draw
    )
    return Draw(truth, assumed)


def _exact(draw: Draw, intervals: Sequence[int | None]) -> Floats:
    """Return the review's exact regret at these intervals.

    It assumes nothing of her, so no draw misleads it.
    """
    review = Periodic.of(draw.truth)
    regrets = exact_regrets(review) * review.problem.horizon.bp_per_year
    return np.asarray(regrets[np.minimum([every or review.every for every in intervals], len(regrets)) - 1])
