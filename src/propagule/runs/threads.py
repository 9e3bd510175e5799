"""Share numbered tasks among threads, stopping them all at an error or Ctrl-C."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

from numba.core import event

from propagule.parts.values import whole_number
from propagule.runs.progress import Progress

Worker = TypeVar("Worker")
# The signals to stop of every `share_out` that this thread is working for.
_stops: ContextVar[tuple[threading.Event, ...]] = ContextVar("stops", default=())


class _Abandoned(BaseException):
    """Unwinds a task that shares out work of its own, once nobody waits for it."""


def _leave_if_stopped() -> None:
    if any(map(threading.Event.is_set, _stops.get())):
        raise _Abandoned


class _WhileCompiling(event.Listener):  # type: ignore[misc]
    """A first compile can take many seconds, so a task may be left before each pass of numba's."""

    def on_start(self, _: event.Event) -> None:
        _leave_if_stopped()

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:run_pass", _WhileCompiling())


@contextmanager
def abandoned_at(stop: threading.Event) -> Iterator[None]:
    """Once `stop` is set, the block is left at the next pause in any work that it shares out."""
    token = _stops.set((*_stops.get(), stop))
    try:
        with suppress(_Abandoned):
            yield
    finally:
        _stops.reset(token)


def worker_count(workers: int | None, tasks: int) -> int:
    """How many threads to use: as asked, or one for each processor that we may run on."""
    if workers is None:
        allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
        workers = len(allowed) or os.cpu_count() or 1
    return min(whole_number(workers, "workers"), tasks)


def share_out(
    task: Callable[[Worker, int], Iterator[float]],
    count: int,
    workers: Sequence[Worker],
    progress: Progress,
) -> None:
    """Run `task(worker, index)` for each index, a thread to each worker.

    A task often yields the share of itself that is done, and may be abandoned there.
    """
    indices, stop, done = iter(range(count)), threading.Event(), [0.0] * len(workers)
    stops = (*_stops.get(), stop)

    def work(slot: int) -> None:
        token = _stops.set(stops)
        try:
            for finished, index in enumerate(indices):
                for share in task(workers[slot], index):
                    _leave_if_stopped()
                    done[slot] = finished + share
                    progress.update(sum(done) / count)
        except _Abandoned:
            if any(outer.is_set() for outer in stops[:-1]):
                raise
        except BaseException:
            stop.set()
            raise
        finally:
            _stops.reset(token)

    if len(workers) == 1:
        work(0)
        return
    with ThreadPoolExecutor(len(workers)) as pool:
        try:
            futures = [pool.submit(work, slot) for slot in range(len(workers))]
            # Waiting in short spells lets Ctrl-C through on Windows too.
            while wait(futures, timeout=0.2).not_done:
                pass
        finally:
            stop.set()
    for future in futures:
        future.result()
