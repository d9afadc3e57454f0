"""Check that every advisor can play every point of a config, before any long work."""

from dataclasses import dataclass, replace

from roboadvise_cli.advisors.description import Description
from roboadvise_cli.advisors.own.code import ADVISOR, is_own
from roboadvise_cli.advisors.own.loaded import OwnCode, check_options, load_code
from roboadvise_cli.advisors.registry import describe, own_investors
from roboadvise_cli.config.entries import Model, models_of
from roboadvise_cli.config.schema import Config, Settings
from roboadvise_cli.config.sweep import Point, sweep_points
from roboadvise_cli.engines.simulation import Simulation
from roboadvise_cli.model.problem import build_problem, tell_of_cut_mistakes, tell_of_shared_choices
from roboadvise_cli.support.errors import SettingError, check_choice, listed, note
from roboadvise_cli.support.progress import reporting

ENGINES = ("monte-carlo", "exact")
_REHEARSED_CELLS = 1000


@dataclass(frozen=True)
class Experiment:
    """A config that has passed every check which can be made without running it."""

    config: Config
    engine: str
    points: tuple[Point, ...]
    own: dict[str, OwnCode]  # advisors
    investors: dict[str, OwnCode]

    def advisor(self, name: str) -> Description:
        return replace(describe(name), own=self.own.get(name), investors=self.investors)


def prepare(config: Config, engine: str = "monte-carlo", rehearse: bool = False) -> Experiment:
    """Check that each advisor can play each point. This imports users' code.

    Code in plain Python may learn from the clients whom it meets, so it is tried only with `rehearse`.
    """
    check_choice("engine", engine, ENGINES)
    warned = told_of_cut = False
    with config.source.locating(), reporting(f"checking {config.name}") as progress:
        points = sweep_points(config)
        names = filter(is_own, {model.advisor for point in points for model in models_of(point.settings)})
        own = {name: load_code(name, config.source, ADVISOR) for name in sorted(names)}
        investors = own_investors((point.settings for point in points), config.source)
        experiment = Experiment(config, engine, points, own, investors)
        for number, point in enumerate(points):
            with point.blamed():
                problem = build_problem(point.settings)
                models = models_of(point.settings)
                _check_models(experiment, models, rehearse)
            if not warned and any(model.advisor == "robo_advisor" for model in models):
                warned = tell_of_shared_choices(problem, config.source)
            told_of_cut = told_of_cut or tell_of_cut_mistakes(problem, config.source)
            progress(number + 1, len(points))
    for key in ("by_investor", "by_trial") if engine == "exact" else ():
        if getattr(config.simulation, key):
            note(f"{config.source}: {key} needs trials, so the exact engine ignores it")
    return experiment


def _check_models(experiment: Experiment, models: list[Model[Settings]], rehearse: bool) -> None:
    if experiment.engine == "exact" and not any(describe(model.advisor).exact for model in models):
        names = listed(model.name for model in models)
        raise SettingError("models", f"{names} has no exact value; use --engine monte-carlo")
    for _, name, settings in models:
        check_options(settings.advisor.options, experiment.own.values())
        description = experiment.advisor(name)
        if not (description.own or description.may_refuse or settings.investor.own):
            continue
        advisor = description.build(settings)
        advisor.in_its_market.check()
        if description.own or advisor.client:  # a few trials find most faults before any long work
            simulation = Simulation(advisor, settings.simulation.seed, cohort=settings.simulation.cohort)
            if rehearse or not simulation.sequential:
                simulation.play(0, max(_REHEARSED_CELLS // settings.simulation.length, 1))
