"""Many runs at once, on threads of this process or on a Dask cluster."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from loessmodel.base.errors import InputError
from loessmodel.base.limits import require_at_most

Result = TypeVar("Result")

_MOST_THREADS = 4096
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


@dataclass(frozen=True)
class Workers:
    """`submit(function, argument)` starts `function(context, argument)` and returns its future.

    The context is shared, so a function must not change it. Any thread may submit.
    """

    count: int
    submit: Callable[[Callable[[Any, Any], Any], Any], Future[Any]]

    def map(
        self, function: Callable[[Any, Any], Result], arguments: Iterable[Any], queued_per_worker: int = 16
    ) -> Iterator[Result]:
        """Yield the results in the order of the arguments. Work starts when the first is asked for.

        The default queue keeps one slow run from starving the others; large results want a shorter one.
        """
        started: deque[Future[Result]] = deque()
        try:
            for argument in arguments:
                started.append(self.submit(function, argument))
                if len(started) > queued_per_worker * self.count:
                    yield started.popleft().result()
            while started:
                yield started.popleft().result()
        finally:
            for future in started:
                future.cancel()


def usable_cores() -> int:
    """The cores this process may use: a batch system or a container often grants fewer than exist."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # no such file, or "max" for no quota
        quota, period = _CPU_QUOTA.read_text(encoding="ascii").split()
        cores = min(cores, ceil(int(quota) / int(period)))
    return cores


def thread_count(threads: int | None, default: int | None = None) -> int:
    """The threads for each run: as asked, else the default, else one for each core."""
    if threads is not None and threads < 1:
        raise InputError(f"--threads is {threads}", remedy="Give 1 or more, or leave it out.")
    require_at_most(threads or 0, _MOST_THREADS, "threads", "Give about as many as the machine has cores.")
    return threads or default or usable_cores()


@contextmanager
def open_workers(context: Any, workers: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """Workers that hold `context`: so many threads (one a core by default), or the cluster at `scheduler`."""
    opened: AbstractContextManager[tuple[int, Any]]
    if scheduler is None:
        opened = _open_threads(context, usable_cores() if workers is None else workers)
    elif workers is None:
        from loessmodel.parallel.cluster import open_cluster

        opened = open_cluster(context, scheduler)
    else:
        raise InputError(
            "both --workers and --scheduler are given", remedy="Give one: a cluster brings its own workers."
        )
    with opened as (count, submit):
        yield Workers(count, submit)


@contextmanager
def _open_threads(context: Any, count: int) -> Iterator[tuple[int, Any]]:
    """Daemon threads, because Python would wait at exit for a ThreadPoolExecutor's runs, even on Ctrl-C."""
    if count < 1:
        raise InputError(f"--workers is {count}", remedy="Give 1 or more, or leave it out to use every core.")
    require_at_most(count, _MOST_THREADS, "workers", "Give about as many as the machine has cores.")
    jobs: SimpleQueue[tuple[Future[Any], Callable[[Any, Any], Any], Any] | None] = SimpleQueue()
    closed = threading.Event()

    def submit(function: Callable[[Any, Any], Any], argument: Any) -> Future[Any]:
        if closed.is_set():
            raise RuntimeError("the workers are closed")
        future: Future[Any] = Future()
        jobs.put((future, function, argument))
        return future

    def work() -> None:
        for future, function, argument in iter(jobs.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(function(context, argument))
                except BaseException as error:
                    future.set_exception(error)

    for _ in range(count):
        threading.Thread(target=work, name="loessmodel worker", daemon=True).start()
    try:
        yield count, submit
    finally:
        closed.set()
        with suppress(Empty):
            for future, _, _ in iter(jobs.get_nowait, None):
                future.cancel()
        for _ in range(count):
            jobs.put(None)
