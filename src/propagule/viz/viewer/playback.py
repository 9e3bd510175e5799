"""An agent model with a bounded memory of where it has been."""

import math
import time
import traceback
from collections import deque
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from propagule.agents import CommunityModel
from propagule.community import Community
from propagule.community.calendar import SAME_MOMENT
from propagule.errors import RunError, ScenarioError
from propagule.scenarios import Scenario
from propagule.viz.plot.charts import Chart
from propagule.viz.viewer.frames import Frame, frame_of

MOST_BYTES = 2**27
# A step is at most five frames; the one in view and the one before it always stay.
_FEWEST_FRAMES = 12


class Run:
    """What stays the same through one scenario's run with one seed."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario, self.seed = scenario, seed
        # Not the model's own, so that reading past weather cannot disturb it.
        self.community = Community(scenario)
        self.discrete = scenario.time == "discrete"
        self.interval = 1 if self.discrete else scenario.record_every
        self.last_step = math.ceil(scenario.end / SAME_MOMENT / self.interval)

    @cached_property
    def chart(self) -> Chart:
        return Chart(self.scenario.landscape)


@dataclass(frozen=True, eq=False)
class Scene:
    """What there is to show: the frames that are kept, up to the one in view."""

    run: Run
    frames: tuple[Frame, ...]

    @property
    def frame(self) -> Frame:
        return self.frames[-1]

    @cached_property
    def steps(self) -> list[Frame]:
        """The frames that end a step."""
        return [frame for frame in self.frames if frame.complete]

    @property
    def at_end(self) -> bool:
        return self.frame.complete and self.frame.step == self.run.last_step


class Playback:
    """Going back shows a kept frame, or else runs the model again from its seed."""

    def __init__(self, scenario: Scenario, seed: int, most_bytes: int = MOST_BYTES) -> None:
        self.run, self._most_bytes = Run(scenario, seed), most_bytes
        community = self.run.community
        self._moves = community.disturbance is not None or any(
            species.introduced or not species.movement.is_always(0) for species in community.species
        )
        self._restart()

    @property
    def frame(self) -> Frame:
        """The one in view."""
        return self._frames[self._at]

    @property
    def scene(self) -> Scene:
        return Scene(self.run, tuple(islice(self._frames, self._at + 1)))

    def next_phase(self) -> None:
        """Show one more phase, unless the run is over."""
        if self._at == len(self._frames) - 1:
            if self.frame.complete and self.frame.step == self.run.last_step:
                return
            self._keep(self._run_phase())
        self._at += 1

    def go_to(self, step: int, seconds: float = math.inf) -> bool:
        """Make for the end of a step for at most so long, and say whether it was reached."""
        step, deadline = min(max(step, 0), self.run.last_step), time.monotonic() + seconds
        if step < self._frames[0].step:
            self._restart()
        while self.frame.step > step:
            self._at -= 1
        while not (self.frame.step == step and self.frame.complete):
            self.next_phase()
            if self.frame.complete and time.monotonic() > deadline:
                return self.frame.step == step
        return True

    def _restart(self) -> None:
        self._model = CommunityModel(self.run.scenario, seed=self.run.seed)
        self._frames = deque([self._frame_now("", True, None)])
        self._at, self._bytes = 0, self._frames[0].bytes
        self._failure: Exception | None = None

    def _run_phase(self) -> Frame:
        if self._failure is not None:
            raise self._failure
        try:
            phase = self._model.step_phase()
            if phase == "environment":
                phase = self._model.step_phase()
            complete = phase == "move" or (phase == "recruit" and not self._moves)
            if complete and phase == "recruit":
                self._model.step()
        except Exception as error:
            # The model is left inside a phase, and cannot go on.
            self._failure = error
            raise
        return self._frame_now(phase if self.run.discrete else "", complete, self._frames[-1])

    def _frame_now(self, phase: str, complete: bool, before: Frame | None) -> Frame:
        individuals = self.run.community.individuals
        return frame_of(self._model, phase, complete, before, individuals=individuals)

    def _keep(self, frame: Frame) -> None:
        frames = self._frames
        frames.append(frame)
        self._bytes += frame.bytes
        while not frames[0].complete or (
            self._bytes > self._most_bytes and len(frames) > _FEWEST_FRAMES
        ):
            self._bytes -= frames.popleft().bytes
            self._at -= 1


def explained(error: Exception) -> str:
    """A message for the page. An error in a user's own code is given with its line."""
    if isinstance(error, ScenarioError | RunError):
        return str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{place.filename}, line {place.lineno}: {type(error).__name__}: {error}"
