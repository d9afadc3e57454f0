"""The evaluator, through which every study values policies: exactly where it can, and else by
simulation.

Candidates in one group are played on the same trials, so their differences have little noise. `run` plans
its own jobs, since a sweep shares work between points, and hands them to the same executor.
"""

from collections.abc import Sequence
from contextlib import suppress

from roboadvise_cli.engines.exact import exact_values
from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.monte_carlo import Candidate, LoopJob, Recording
from roboadvise_cli.runs.checkpoint import Checkpoint
from roboadvise_cli.runs.executor import Executor, Threads, run_jobs
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import NoExactValueError
from roboadvise_cli.support.progress import Progress


def evaluate(
    groups: Sequence[Sequence[Candidate]],
    trials: int,
    recording: Recording | None = None,
    executor: Executor | None = None,
    progress: Progress = lambda done, total: None,
) -> list[Moments]:
    """Return the moments of each group over so many trials, with a row for each of its candidates."""
    jobs = []
    for group in groups:
        settings = group[0].settings
        simulation = settings.simulation.model_copy(update={"trials": trials, "precision": None})
        sampled = settings.model_copy(update={"simulation": simulation})
        jobs.append(LoopJob(sampled, tuple(group), recording or Recording()))
    return list(run_jobs(jobs, executor or Threads(), Checkpoint(), progress))


def exact_value(candidate: Candidate) -> Floats | None:
    """Return the candidate's exact quantities, as `engines.layout` lays them out, or None if it has none."""
    with suppress(NoExactValueError):
        return exact_values(candidate.advisor.build(candidate.settings))
    return None
