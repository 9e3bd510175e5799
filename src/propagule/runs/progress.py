"""A bar on a terminal, or a line now and then in a log, for work that turns out to be long."""

import sys
import threading
import time
from typing import Any, Self

_QUIET_SECONDS, _LINE_SECONDS = 2.0, 10.0


class Progress:
    """A context in which to `update` the share of the work that is done, from any thread."""

    def __init__(self, label: str, *, shown: bool = True) -> None:
        self._label = label
        self._next = time.monotonic() + _QUIET_SECONDS if shown else float("inf")
        self._lock = threading.Lock()
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def update(self, share: float) -> None:
        """Show that this much, from 0 to 1, is done."""
        if time.monotonic() < self._next:
            return
        with self._lock:
            if sys.stderr.isatty() or "ipykernel" in sys.modules:
                self._bar = self._bar or self._start_bar()
                self._bar.update(self._bar.task_ids[0], completed=share)
                self._next = time.monotonic() + 0.1
            elif time.monotonic() >= self._next:
                print(f"{self._label}: {share:.0%}", file=sys.stderr, flush=True)
                self._next = time.monotonic() + _LINE_SECONDS

    def _start_bar(self) -> Any:
        from rich.console import Console
        from rich.progress import Progress as Bar

        bar = Bar(console=Console(stderr=True), transient=True, redirect_stdout=False)
        bar.add_task(self._label, total=1)
        bar.start()
        return bar
