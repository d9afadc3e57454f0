"""The jobs of a sweep. Points that would do the same work share it."""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache

from roboadvise_cli.advisors import algorithm_one
from roboadvise_cli.advisors.description import Description
from roboadvise_cli.config.schema import PAPER_MODELS, Advisor, Investor, Settings
from roboadvise_cli.engines.monte_carlo import Job, suits_kernel

_MOST_KAPPAS = 25  # in one job; each adds a little to the time and the size of a batch


def plan_jobs(
    points: Sequence[Settings], describe: Callable[[str], Description]
) -> tuple[list[Job], list[dict[str, int]]]:
    """The jobs, in the order of the points; and for each point, the number of each model's job."""
    jobs: list[Job] = []
    numbers: dict[Hashable, int] = {}
    needs: list[dict[str, int]] = []
    for settings in points:
        needs.append({})
        kappa = settings.investor.kappa
        fused = [model for model in settings.models if model in PAPER_MODELS and suits_kernel(settings)]
        for models in filter(None, [fused, *([model] for model in settings.models if model not in fused)]):
            advisor = None if models is fused else describe(models[0])
            number = numbers.get(key := _work(settings, advisor))
            if number is None or (
                len(jobs[number].kappas) >= _MOST_KAPPAS and kappa not in jobs[number].kappas
            ):
                number = numbers[key] = len(jobs)
                jobs.append(Job(settings, advisor))
            if advisor is None and kappa not in jobs[number].kappas:
                jobs[number] = Job(jobs[number].settings, None, (*jobs[number].kappas, kappa))
            needs[-1] |= dict.fromkeys(models, number)
    return jobs, needs


def _work(settings: Settings, advisor: Description | None) -> Hashable:
    """Everything that a job's numbers depend on."""
    reads = (advisor or algorithm_one.DESCRIPTION).kind.reads()
    shared = (settings.market, settings.portfolios, settings.simulation, _only(settings.advisor, reads))
    if advisor is not None:
        return *shared, settings.investor, advisor.name
    if settings.simulation.precision is not None:  # when it stops depends on κ and on the models
        return *shared, settings.investor, tuple(settings.models)
    return *shared, _but_kappa(settings.investor)


@lru_cache(maxsize=1024)
def _only(advisor: Advisor, keys: tuple[str, ...]) -> str:
    return advisor.model_dump_json(include=set(keys))


@lru_cache(maxsize=1024)
def _but_kappa(investor: Investor) -> str:
    return investor.model_dump_json(exclude={"kappa"})
