"""Running batches on this machine's threads. Results come back in the order given."""

import math
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, Protocol

from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.monte_carlo import Job, Simulator
from roboadvise_cli.support.host import quick_switching

_QUEUED_PER_THREAD = 16  # so that none runs dry while Python tabulates the points of a sweep


class Task(NamedTuple):
    job: Job
    batch: int


class Executor(Protocol):
    def in_order(self, tasks: Iterable[Task]) -> Generator[Moments, None, None]:
        """Each task's moments. Only a few tasks are taken ahead, so memory does not grow with them."""


@dataclass(frozen=True)
class Threads:
    count: int | None = None  # every core that this process may use, unless given

    def in_order(self, tasks: Iterable[Task]) -> Generator[Moments, None, None]:
        count = self.count or usable_cores()
        pool = ThreadPoolExecutor(count)
        pending: deque[Future[Moments]] = deque()
        simulator: Callable[[Job], Simulator] = lru_cache(maxsize=1)(Job.simulator)
        try:
            with quick_switching:
                for job, batch in tasks:
                    pending.append(pool.submit(simulator(job), batch))
                    if len(pending) > _QUEUED_PER_THREAD * count:
                        yield pending.popleft().result()
                while pending:
                    yield pending.popleft().result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def usable_cores(limits: Path = Path("/sys/fs/cgroup")) -> int:
    """Within a container's quota, where it has one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # with no quota, it says "max" or -1
            quota, period = map(int, " ".join((limits / file).read_text() for file in files).split())
            cores = min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return cores
