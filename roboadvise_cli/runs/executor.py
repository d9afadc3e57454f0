"""Run jobs batch by batch on threads, in an order that does not depend on who runs them."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

from joblib import cpu_count

from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.monte_carlo import Job, Simulator
from roboadvise_cli.runs.checkpoint import Checkpoint
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.progress import Progress

_QUEUED_PER_THREAD = 16  # so that none runs dry while Python tabulates the points of a sweep
_default_threads = ContextVar[int | None]("threads", default=None)


class Task(NamedTuple):
    job: Job
    batch: int


class Executor(Protocol):
    def in_order(self, tasks: Iterable[Task]) -> Generator[Moments, None, None]:
        """Yield each task's moments. Only a few tasks are taken ahead, so memory does not grow with them."""


@dataclass(frozen=True)
class Threads:
    count: int | None = None  # every core that this process may use, unless given

    def in_order(self, tasks: Iterable[Task]) -> Generator[Moments, None, None]:
        count = self.count or _default_threads.get() or cpu_count()
        pool = ThreadPoolExecutor(count)
        pending: deque[Future[Moments]] = deque()
        simulator: Callable[[Job], Simulator] = lru_cache(maxsize=1)(Job.simulator)
        try:
            for job, batch in tasks:
                play, sequential = simulator(job)
                while sequential and pending:
                    yield pending.popleft().result()
                pending.append(pool.submit(play, batch))
                if len(pending) > _QUEUED_PER_THREAD * count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def check_count(name: str, count: int | None) -> None:
    if count is not None and count < 1:
        raise InputError(f"{name} must be at least 1, found {count}")


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Run every simulation within the block on so many threads."""
    check_count("threads", count)
    token = _default_threads.set(count)
    try:
        yield
    finally:
        _default_threads.reset(token)


def run_jobs(
    jobs: Sequence[Job], executor: Executor, checkpoint: Checkpoint, progress: Progress
) -> Generator[Moments, None, None]:
    """Yield each job's moments, as soon as it is done."""
    handed_out: deque[int] = deque()  # the job of each batch whose result is still to come
    total = sum(_work(job, job.settings.simulation.trials) for job in jobs)
    done = 0

    def is_done(number: int) -> bool:
        if number >= len(checkpoint.moments):
            return False
        moments, job = checkpoint.moments[number], jobs[number]
        return moments.trials == job.settings.simulation.trials or job.is_precise(moments)

    def tasks(first_batches: list[int]) -> Iterator[Task]:
        for number, (job, first) in enumerate(zip(jobs, first_batches, strict=True)):
            for batch in range(first, job.batches):
                if is_done(number):
                    break
                handed_out.append(number)
                yield Task(job, batch)

    resumed = [checkpoint.batches_done(number, job) for number, job in enumerate(jobs)]
    with checkpoint.keeping(), closing(executor.in_order(tasks(resumed))) as results:
        for number, job in enumerate(jobs):
            while not is_done(number):
                batch = next(results)
                if handed_out.popleft() == number:  # else it was begun before an earlier job proved precise
                    checkpoint.add(number, batch)
                    progress(done + _work(job, checkpoint.moments[number].trials), total)
            done += _work(job, job.settings.simulation.trials)
            yield checkpoint.moments[number]


def _work(job: Job, trials: int) -> int:
    return trials * job.settings.simulation.length * job.effort
