"""Where runs happen: in this process, on local cores, or on Dask. A run that goes wrong costs only itself."""

import faulthandler
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from joblib import Parallel, delayed
from joblib.externals.loky import BrokenProcessPool
from threadpoolctl import threadpool_limits

from ..problems import Problem
from .deadline import OutOfTime, deadline
from .fingerprint import source_digest
from .solvers import Protocol, Solver, solve


class Task(NamedTuple):
    row: int
    problem: Problem
    solver: Solver
    protocol: Protocol
    source: str  # the digest of the qnlib that asked for it


Finished = tuple[int, dict[str, Any]]


def _accident(task: Task, what: str) -> Finished:
    return task.row, {"solved": False, "reason": f"error: {what}"}


def _attempt(task: Task) -> Finished:
    try:
        with deadline(task.protocol.seconds):
            return task.row, solve(task.problem, task.solver, task.protocol)
    except OutOfTime:
        return _accident(task, f"over the time budget of {task.protocol.seconds:g} s")
    except (Exception, SystemExit) as error:
        return _accident(task, f"{type(error).__name__}: {error}")


@cache
def _prepare_worker() -> Any:
    threadpool_limits(1)
    return open(os.devnull, "w")


def _on_worker(task: Task, parent: int | None) -> Finished:
    sink = _prepare_worker()
    if task.source != source_digest():
        return _accident(task, "the worker has another qnlib, NumPy or SciPy; update or restart it")
    if parent in (None, os.getpid()):
        return _attempt(task)
    # Compiled code ignores the deadline. A local worker is ours to end.
    faulthandler.dump_traceback_later(min(2 * task.protocol.seconds + 5, 1e6), exit=True, file=sink)
    try:
        return _attempt(task)
    finally:
        faulthandler.cancel_dump_traceback_later()


def in_this_process(tasks: Iterable[Task]) -> Iterator[Finished]:
    with threadpool_limits(1):
        yield from map(_attempt, tasks)


def on_local_cores(tasks: Iterable[Task], jobs: int) -> Iterator[Finished]:
    waiting, running = iter(tasks), dict[int, Task]()

    def run(batch: Iterable[Task]) -> Iterator[Finished]:
        calls = (delayed(_on_worker)(running.setdefault(task.row, task), os.getpid()) for task in batch)
        # One task a batch, so that each result can be saved as soon as it exists.
        pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, pre_dispatch="8*n_jobs")
        for row, result in pool(calls):
            del running[row]
            yield row, result

    while True:
        try:
            yield from run(waiting)
            return
        except BrokenProcessPool:
            for suspect in list(running.values()):  # run alone, only the culprit dies again
                try:
                    yield from run([suspect])
                except BrokenProcessPool:
                    yield _accident(
                        running.pop(suspect.row), "its worker crashed, or hung past the time budget"
                    )


def on_dask(tasks: Iterable[Task], client: Any) -> Iterator[Finished]:
    """`client` is a `distributed.Client` or a scheduler's address."""
    try:
        import distributed
    except ModuleNotFoundError as error:
        message = 'A scheduler needs Dask. In a clone of qnlib, run: pip install ".[dask]"'
        raise ModuleNotFoundError(message, name="distributed") from error
    waiting, running = iter(tasks), {}
    with ExitStack() as stack:
        if isinstance(client, str):
            client = stack.enter_context(distributed.Client(client, set_as_default=False))
        if not client.nthreads():
            warnings.warn("The scheduler has no workers yet; waiting for one", stacklevel=2)
        arrivals = distributed.as_completed(loop=client.loop)
        stack.callback(lambda: client.cancel(list(running)))

        def submit(count: int) -> None:  # a bounded window keeps the scheduler's memory flat
            for task in islice(waiting, count):
                future = client.submit(_Parcel(task).run, pure=False)
                running[future] = task
                arrivals.add(future)

        submit(8 * max(8, sum(client.nthreads().values())))
        for future in arrivals:
            task = running.pop(future)
            submit(1)
            try:
                yield future.result()
            except distributed.KilledWorker:
                yield _accident(task, "its worker crashed")


class _Parcel:
    """Hides a task from Dask, which would look inside a tuple for other tasks."""

    def __init__(self, task: Task) -> None:
        self._task = task

    def run(self) -> Finished:
        return _on_worker(self._task, None)
