"""Measure a sweep's points on the workers of a Dask cluster."""

import logging
import queue
import time
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from propagule.errors import RunError, ScenarioError
from propagule.sweeps.outcomes import Outcome
from propagule.sweeps.plans import Plan
from propagule.version import __version__

try:
    import distributed
except ImportError:
    raise ScenarioError('a cluster needs Dask: pip install "propagule[cluster]".') from None

from propagule.sweeps.pickling import Packer, unpacked, users_code_by_value

# Points sent ahead: enough to busy any cluster and to make an adaptive one grow.
_MOST_AHEAD, _MOST_BYTES_AHEAD = 4096, 2**28
# After this long without a finished point, the cluster is asked whether it has any workers.
_QUIET_SECONDS = 10.0
_DEADLY = "every worker that tried this point died; it may need more memory."
_DESERTED = "the cluster gave up all its workers, which died; a point may need more memory."

_log = logging.getLogger("propagule")


def connect(address: str) -> Any:
    """A client of the scheduler at an address such as tcp://10.0.0.1:8786."""
    try:
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        about = f"no Dask scheduler answers at {address!r}: {error}"
        raise ScenarioError(about, path="--scheduler") from None


def on_cluster(
    plan: Plan, left: Sequence[int], finish: Callable[[int, Outcome], None], client: Any
) -> None:
    """Hand each point's outcome to `finish` as it comes. Dask repeats what a dead worker held."""
    if not isinstance(client, distributed.Client):
        about = f"{client!r} is not a Dask client; give dask.distributed.Client(address)."
        raise ScenarioError(about, path="client")
    with users_code_by_value(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        workers = _Workers(client)
        # Dask blames every point that a dying worker held, so each then gets a turn by itself.
        for suspect in _measure(plan, left, finish, workers):
            if workers.all_lost or _measure(plan, [suspect], finish, workers):
                about = _DESERTED if workers.all_lost else _DEADLY
                finish(suspect, Outcome(error=about, worth_retrying=True))


class _Workers:
    """Dask waits for ever on a cluster without workers, whether or not any will come.

    Attributes:
        all_lost: Whether it has none, and will start none.
    """

    def __init__(self, client: Any) -> None:
        self.client, self.all_lost = client, False
        self._heard_at, self._told = time.monotonic(), False

    def next_finished(self, done: "queue.SimpleQueue[Any]") -> Any:
        """The next future, or None if there is none just yet."""
        try:
            # Waiting in short spells lets Ctrl-C through on Windows too.
            future = done.get(timeout=0.2)
        except queue.Empty:
            if time.monotonic() - self._heard_at < _QUIET_SECONDS:
                return None
            future = None
            # If the scheduler is lost, the futures will say so.
            with suppress(Exception):
                self._ask()
        self._heard_at = time.monotonic()
        return future

    def _ask(self) -> None:
        if self.client.nthreads():
            return
        # A cluster drops a worker that is slow to come back, but leaves it in its plan.
        cluster = self.client.cluster
        self.all_lost = bool(getattr(cluster, "plan", None)) and not cluster.requested
        if not (self.all_lost or self._told):
            _log.warning("The cluster has no workers. Waiting for one; Ctrl-C stops the sweep.")
            self._told = True


def _measure(
    plan: Plan, points: Sequence[int], finish: Callable[[int, Outcome], None], workers: _Workers
) -> list[int]:
    """Finish these points, and return those that were given up because workers died."""
    client = workers.client
    waiting, done, given_up = deque(points), queue.SimpleQueue[Any](), []
    sent: dict[Any, tuple[int, int]] = {}
    packer, ahead = Packer(plan.scenario, plan.measurement), 0
    # A task, unlike scattered data, can be made again when the workers that held it die.
    common = client.submit(bytes, packer.common, pure=False)
    try:
        while (waiting or sent) and not workers.all_lost:
            room = len(sent) < _MOST_AHEAD and ahead < _MOST_BYTES_AHEAD
            if waiting and room and done.empty():
                # Built here, where any files that the point names can be read.
                scenario, outcome = plan.prepared(index := waiting.popleft())
                if scenario is None:
                    finish(index, outcome)
                    continue
                point = packer.point(plan.measurement, scenario)
                future = client.submit(sweep_point, __version__, common, point, outcome, pure=False)
                sent[future], ahead = (index, len(point)), ahead + len(point)
                future.add_done_callback(done.put)
            elif (future := workers.next_finished(done)) is not None:
                index, size = sent.pop(future)
                ahead -= size
                try:
                    finish(index, _outcome_of(future))
                except distributed.KilledWorker:
                    given_up.append(index)
    finally:
        for future in (*sent, common):
            future.release()
    return [*given_up, *(index for index, _ in sent.values()), *waiting]


def sweep_point(version: str, common: bytes, point: bytes, outcome: Outcome) -> Outcome:
    """What a worker does."""
    if version != __version__:
        raise RunError(f"it has Propagule {__version__}, not {version}")
    measurement, scenario = unpacked(common, point)
    return measurement.take(scenario, outcome)


def _outcome_of(future: Any) -> Outcome:
    try:
        outcome: Outcome = future.result()
    except distributed.KilledWorker:
        raise
    except (CancelledError, OSError) as error:
        raise RunError(f"lost the cluster: {error}") from error
    except Exception as error:
        raise RunError(
            f"a worker could not take up the sweep: {error}. Workers need the same versions of "
            "Python, Propagule and any packages that your code imports."
        ) from error
    return outcome
