"""Run batches on Dask distributed. Workers rebuild each problem from its settings."""

import itertools
import logging
import multiprocessing
import os
import pickle
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import lru_cache
from typing import Any

from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.monte_carlo import Job, LoopJob
from roboadvise_cli.runs.executor import Executor, Task, Threads, check_count
from roboadvise_cli.support.errors import InputError, RunError, listed, needing
from roboadvise_cli.support.host import GLOBAL_STATE, quiet_logger
from roboadvise_cli.support.identity import code_identity

_CONNECT_SECONDS = 5
_BATCHES_PER_CALL = 24  # a call costs the scheduler milliseconds, as much as a batch does
_CALLS_PER_THREAD = 4

log = logging.getLogger(__name__)


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads = 1
        self._said_waiting = False
        self._counted_at = -float("inf")

    def in_order(self, tasks: Iterable[Task]) -> Generator[Moments, None, None]:
        pending: deque[Any] = deque()
        remaining = iter(tasks)
        while chunk := list(itertools.islice(remaining, _BATCHES_PER_CALL)):
            jobs = {job: _packed(job) for job in {task.job for task in chunk}}
            # As one opaque argument, which neither Dask nor the scheduler looks into.
            work = pickle.dumps([(jobs[job], batch) for job, batch in chunk])
            with self._connected():
                pending.append(self._client.submit(_run_batches, work, code_identity(), pure=False))
                capacity = _CALLS_PER_THREAD * self._thread_count()
            while len(pending) > capacity:
                yield from self._result(pending.popleft())
        while pending:
            yield from self._result(pending.popleft())

    def _result(self, future: Any) -> list[Moments]:
        from distributed import KilledWorker

        with self._connected():
            while True:
                with suppress(TimeoutError):
                    failure = future.exception(timeout=2)
                    if failure is None:
                        return list(future.result())
                    break
                if not self._said_waiting and not self._client.nthreads():
                    log.info("Waiting for workers to join the cluster.")
                    self._said_waiting = True
        if isinstance(failure, KilledWorker):
            raise RunError(
                "workers keep dying on the same batch, most often for lack of memory; "
                "give them more, or use fewer workers, and run again"
            )
        raise _lost() if isinstance(failure, CancelledError) else failure

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Turn a failed call to the scheduler into our own error. It must not surround a task's own error."""
        try:
            yield
        except (CancelledError, OSError):
            raise _lost() from None
        except Exception as error:
            if self._client.status != "running":
                raise _lost() from error
            raise

    def _thread_count(self) -> int:
        """Return the number of the workers' threads.

        It is looked up now and then, since workers come and go.
        """
        if time.monotonic() > self._counted_at + 1:
            self._threads = max(sum(self._client.nthreads().values()), 1)
            self._counted_at = time.monotonic()
        return self._threads


def executor_for(
    threads: int | None, workers: int | None, scheduler: str | None
) -> AbstractContextManager[Executor]:
    """Return the executor that these flags ask for. A cluster starts only when the context is entered."""
    check_count("threads", threads)
    check_count("workers", workers)
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster and --scheduler joins one; give one of the two")
    if workers is None and scheduler is None:
        return nullcontext(Threads(threads))

    return connect(workers, scheduler, threads)


@contextmanager
def connect(workers: int | None, scheduler: str | None, threads: int | None) -> Iterator[Cluster]:
    """Join the scheduler at this address, or start a cluster of so many processes on loopback."""
    with needing("distributed", "cluster", "a cluster"):
        from distributed import Client
    with ExitStack() as stack:
        for name in ("distributed", "distributed.client"):  # we word their errors ourselves
            stack.enter_context(quiet_logger(name))
        stack.enter_context(_environment_kept())
        address = stack.enter_context(_local_cluster(workers, threads)) if scheduler is None else scheduler
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            text = (
                f"cannot reach a Dask scheduler at {scheduler} ({error}); "
                "check the address and that it is running"
            )
            raise InputError(text) from None
        stack.callback(client.close)
        _check_workers(client)
        try:
            yield Cluster(client)
        except KeyboardInterrupt:
            stack.pop_all()  # an orderly close takes seconds, and workers that we started end with us
            raise


@contextmanager
def _environment_kept() -> Iterator[None]:
    """Restore the environment variables afterwards.

    Dask passes settings to its workers by writing them into the environment of this process.
    """
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


def _local_cluster(workers: int | None, threads: int | None) -> Any:
    from distributed import LocalCluster

    if getattr(multiprocessing.current_process(), "_inheriting", False):
        raise SystemExit(1)  # a new worker is running the user's script again, and its parent says why
    if multiprocessing.current_process().daemon:
        raise RunError(
            "workers cannot be started from a daemonic process, such as one of a multiprocessing.Pool; "
            "leave out workers, or give the address of a scheduler"
        )
    # Dask would restart such workers for ever, or fail in its own words, so one bare process is tried first.
    trial = multiprocessing.get_context("spawn").Process(target=int)
    trial.start()
    trial.join()
    if trial.exitcode:
        raise RunError(
            "the workers cannot start. Each imports your script, so that must be a file, and must call "
            'run(workers=...) under the guard `if __name__ == "__main__":`'
        )
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=threads or 1,
        memory_limit=0,  # at a limit, a worker would pause without a word
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )


@lru_cache(maxsize=64)
def _packed(job: Job) -> bytes:
    """Return the job as bytes.

    A user's code travels with its code and globals, so that no worker runs a copy of its own.
    """
    import cloudpickle

    advisors = [one.advisor for one in job.candidates] if isinstance(job, LoopJob) else []
    codes = [code for one in advisors for code in (one.own, *one.investors.values()) if code]
    with GLOBAL_STATE, ExitStack() as stack:
        for module in {one for code in codes for one in code.copy.modules}:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(job))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"your code reads a value that cannot be sent to workers ({error})") from None


def _check_workers(client: Any) -> None:
    # A local function travels whole, so it also runs where the product is missing or differs.
    def identity() -> str:
        import sys

        try:
            from roboadvise_cli.support.identity import code_identity
        except ImportError:
            return str(getattr(sys.modules.get("roboadvise_cli"), "__version__", "not installed"))
        return code_identity()

    found = client.run(identity, on_error="return")
    # An error in place of a version comes from a worker that has just gone.
    others = [
        f"{seen} at {worker}"
        for worker, seen in found.items()
        if isinstance(seen, str) and seen != code_identity()
    ]
    if others:
        raise _mismatch(listed(others, most=3), code_identity())


def _run_batches(work: bytes, expected: str) -> list[Moments]:
    if code_identity() != expected:  # a worker may have joined after the first check
        raise _mismatch(code_identity(), expected)
    return [_simulator(job).play(batch) for job, batch in pickle.loads(work)]


@lru_cache(maxsize=8)
def _simulator(job: bytes) -> Any:
    return pickle.loads(job).simulator()


def _mismatch(found: str, expected: str) -> InputError:
    return InputError(
        f"workers have another version of roboadvise ({found}) than this command ({expected}); "
        "install the same one everywhere and restart them"
    )


def _lost() -> RunError:
    return RunError("the connection to the scheduler was lost; the work is kept, so run again to carry on")
