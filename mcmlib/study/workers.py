"""Where runs are computed: local processes or a Dask cluster, behind one interface."""

import asyncio
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

import loky
import psutil

from mcmlib.errors import InputError, McmError
from mcmlib.model.equations import Array
from mcmlib.study.run import Case, Outcome, StudyError, solve_runs

MAX_JOBS = 1024
CONNECT_SECONDS = 3
_RESTARTS = 2  # in a row, with no run finished between them
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)


class Task(NamedTuple):
    position: int  # of the case in the grid
    case: Case
    runs: list[int]
    points: dict[int, Array] | None = None  # by run, in place of the case's function

    @classmethod
    def of(cls, position: int, case: Case, runs: list[int]) -> "Task":
        if case.function is None:
            return cls(position, case, runs)
        points = {run: case.points_of(run) for run in runs}
        return cls(position, replace(case, function=None), runs, points)


class LocalWorkers:
    """Fresh interpreters that, unlike multiprocessing's, do not run the user's script again."""

    def __init__(self, jobs: int | None) -> None:
        self.size = jobs or loky.cpu_count()
        self._pool: Any = None

    def runs_per_task(self, wanted: int) -> int:
        """A task costs a millisecond or two; but a small study must still reach every worker."""
        return min(max(wanted // (50 * self.size), 1), 4)

    def recount(self) -> None:
        pass

    def submit(self, task: Task) -> Future:
        if self._pool is None:
            self._pool = loky.ProcessPoolExecutor(
                self.size, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
            )
        return self._pool.submit(solve_runs, task.case, task.runs, task.points)

    def explain(self, error: BaseException) -> BaseException:
        return error

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


class DaskWorkers:
    """The workers of a scheduler, given by its address or by a client, which is left open."""

    def __init__(self, scheduler: Any) -> None:
        self._owns_client = isinstance(scheduler, str)
        self._client = _connect(scheduler)
        self._executor = self._client.get_executor(pure=False)
        self.size, self._counted = 0, -float("inf")

    def runs_per_task(self, wanted: int) -> int:
        return 8  # a scheduler spends about a millisecond on each task

    def recount(self) -> None:
        """Counted again every second, since a batch queue starts workers when it likes."""
        if time.monotonic() - self._counted > 1:
            self.size, self._counted = len(self._client.nthreads()), time.monotonic()

    def submit(self, task: Task) -> Future:
        return self._executor.submit(solve_runs, task.case, task.runs, task.points)

    def explain(self, error: BaseException) -> BaseException:
        explained = StudyError(
            f"The Dask cluster failed ({type(error).__name__}: {error!s:.200}). Check that the "
            "scheduler and its workers are up and have this mcmlib installed, then run again; "
            "stored runs are kept."
        )
        explained.__cause__ = error
        return explained

    def close(self) -> None:
        if self._client.status == "running":
            self._executor.shutdown(wait=False)
        if self._owns_client:
            self._client.close()


Workers = LocalWorkers | DaskWorkers


def compute(workers: Workers, tasks: Iterator[Task]) -> Iterator[list[tuple[int, list[Outcome]]]]:
    """What has finished, by the position of its case: as it comes, or nothing every second.

    Only a few tasks a worker are under way, so memory does not grow with the study.
    """
    under_way: dict[Future, Task] = {}
    restarts = 0
    while True:
        # Making a task calls the user's point set, whose errors are no fault of the workers.
        unsent = list(islice(tasks, max(3 * workers.size + 1 - len(under_way), 0)))
        try:
            workers.recount()
            while unsent:
                under_way[workers.submit(unsent[0])] = unsent[0]
                del unsent[0]
            if not under_way:
                return
            done = wait(under_way, timeout=1, return_when=FIRST_COMPLETED).done
            good = [future for future in done if not future.cancelled() and not future.exception()]
            restarts = 0 if good else restarts
            yield [(under_way.pop(future).position, future.result()) for future in good]
            for future in done.difference(good):
                future.result()
        except BrokenExecutor:
            restarts += 1
            if restarts > _RESTARTS:
                raise StudyError(
                    "The worker processes keep dying, perhaps for want of memory. "
                    "Run again with fewer jobs; stored runs are kept."
                ) from None
            workers.close()
            tasks, under_way = chain([*under_way.values(), *unsent], tasks), {}
        except McmError as error:
            raise error from None  # without the worker's traceback
        except (Exception, CancelledError) as error:
            raise workers.explain(error)  # noqa: B904 - explain() keeps the cause


def check_scheduler(scheduler: Any) -> None:
    """Raise now what a study would raise later, if the scheduler is not there."""
    with closing(DaskWorkers(scheduler)):
        pass


def _connect(scheduler: Any) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs dask.distributed. Install mcmlib's extra: pip install '.[dask]'."
        ) from None
    if isinstance(scheduler, Client):
        if scheduler.status != "running":
            raise InputError("This Dask client is closed. Pass a connected one, or an address.")
        return scheduler
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(
            f"scheduler must be a Client or an address like tcp://host:8786; got {scheduler!r}."
        )
    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread has a loop running
            thread.submit(asyncio.run, _greet(scheduler.strip())).result()
        return Client(scheduler.strip(), set_as_default=False)
    except Exception as error:  # a bad address raises one of half a dozen kinds
        cause = str(error) or f"silent for {CONNECT_SECONDS} s"
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r} ({cause:.200}). Give the address that "
            "`dask scheduler` prints, like tcp://host:8786, or leave it out to run locally."
        ) from None


async def _greet(address: str) -> None:
    """A client would wait for ever at a port that is open but silent, such as a dashboard's."""
    from distributed import Security
    from distributed.comm import connect

    credentials = Security().get_connection_args("client")
    async with asyncio.timeout(CONNECT_SECONDS):
        connection = await connect(address, **credentials)
        await connection.close()


def _serve(parent_id: int) -> None:
    """Leave Ctrl-C to the main process, and end with it however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        try:
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
