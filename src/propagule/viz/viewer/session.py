"""One browser tab's model, and what its controls do."""

import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import solara

from propagule.community import Community
from propagule.errors import collecting_warnings
from propagule.runs import Simulation, memory, save_result
from propagule.scenarios import Scenario
from propagule.settings import parsed, split
from propagule.streams.keys import chosen_seed
from propagule.viz.viewer.playback import Playback, explained

_SECONDS_A_FRAME, _SECONDS_A_LEAP = 0.2, 1.0


class Session:
    """The page shows the reactive values. The model itself is touched only under the lock."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._playback, self._lock = Playback(scenario, seed), threading.Lock()
        self.scene = solara.Reactive(self._playback.scene)
        self.message = solara.Reactive("")
        self.by_phase = solara.Reactive(False)
        # The step that the model is making for in the background, and whether it shows each.
        self.goal: solara.Reactive[tuple[int, bool] | None] = solara.Reactive(None)

    def step(self) -> None:
        with self._acting():
            frame = self._playback.frame
            self._playback.go_to(frame.step + frame.complete)

    def step_phase(self) -> None:
        with self._acting(by_phase=True):
            self._playback.next_phase()

    def back(self) -> None:
        self.seek(self.scene.value.frame.step - 1)

    def seek(self, step: int) -> None:
        arrived = True
        with self._acting():
            arrived = self._playback.go_to(step, _SECONDS_A_FRAME)
        if not arrived:
            self.goal.value = (step, False)

    def play(self) -> None:
        self.goal.value = (self.scene.value.run.last_step, True)

    def pause(self) -> None:
        self.goal.value = None

    def travel(self, cancelled: threading.Event) -> None:
        """Make for the goal, until it is reached, changed or dropped."""
        goal = self.goal.value
        while goal is not None and self.goal.value is goal and not cancelled.is_set():
            began, arrived = time.monotonic(), True
            with self._acting(goal=goal):
                if self.goal.value is not goal:
                    return
                arrived = self._playback.go_to(goal[0], 0 if goal[1] else _SECONDS_A_LEAP)
            if arrived and self.goal.value is goal:
                self.pause()
            cancelled.wait(max(began + _SECONDS_A_FRAME - time.monotonic(), 0.02))

    def change(self, path: str, text: str) -> None:
        """Start again with one value changed. An empty one goes back to its default."""
        self._restart(lambda: {path: parsed(text.strip() or "null")})

    def change_any(self, settings: str) -> None:
        """Start again with changes typed as `PATH=VALUE; PATH=VALUE`."""
        pairs = (split(setting) for setting in settings.split(";") if setting.strip())
        self._restart(lambda: {path: parsed(text) for path, text in pairs})

    def reseed(self, text: str) -> None:
        """Start again with this seed; if there is none, with a new one."""
        with self._acting():
            seed = chosen_seed(parsed(text) if text.strip() else None)
            self._playback = Playback(self._playback.run.scenario, seed)

    def result_file(self) -> bytes:
        """The run up to the last whole step in view, as NetCDF. It is run again, to be whole."""
        scene = self.scene.value
        simulation = Simulation(scene.run.scenario, engine="agents", seed=scene.run.seed)
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "result.nc")
            save_result(simulation.run(scene.steps[-1].time), file)
            return file.read_bytes()

    def _restart(self, changes: Callable[[], dict[str, Any]]) -> None:
        with self._acting():
            run = self._playback.run
            scenario = run.scenario.with_values(changes())
            memory.require_engines(Community(scenario), "agents")
            self._playback = Playback(scenario, run.seed)

    @contextmanager
    def _acting(self, *, by_phase: bool = False, goal: object = None) -> Iterator[None]:
        """Whatever goes wrong inside becomes the page's message."""
        if goal is None:
            self.pause()
        messages: list[str] = []
        with self._lock, collecting_warnings(messages):
            try:
                yield
            except Exception as error:
                messages.append(explained(error))
            scene = self._playback.scene
        # Outside the lock, since setting these redraws the page.
        self.by_phase.value, self.message.value = by_phase, " ".join(messages)
        self.scene.value = scene
