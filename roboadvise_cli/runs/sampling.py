"""Running jobs batch by batch, in an order that does not depend on who runs them."""

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing

from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.monte_carlo import Job
from roboadvise_cli.runs.checkpoint import Checkpoint
from roboadvise_cli.runs.executor import Executor, Task
from roboadvise_cli.support.progress import Progress


def run_jobs(
    jobs: list[Job], executor: Executor, checkpoint: Checkpoint, progress: Progress
) -> Generator[Moments, None, None]:
    """Each job's moments, as soon as it is done."""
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
    # Other advisors take a few times as long as the kernel, and the progress bar should be even.
    return trials * job.settings.simulation.length * (1 if job.advisor is None else 3)
