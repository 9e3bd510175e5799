"""A dispersal mode as one species meets it: all that engines and analyses ask of dispersal."""

from functools import cached_property, partial
from typing import Any

from propagule.compiled.calls import Call, PythonCall
from propagule.dispersal.convolution.stencil import Stencil
from propagule.dispersal.convolution.transport import Convolution
from propagule.dispersal.dispersal import Dispersal, Passage, Season, Window
from propagule.dispersal.transport import Transport
from propagule.environment.rates import Setting
from propagule.errors import ScenarioError, within
from propagule.landscapes import Landscape
from propagule.landscapes.lattice import Lattice
from propagule.parts.kinds import declared
from propagule.parts.values import whole_number


class SpeciesDispersal:
    """A mode on one landscape, for one spawning window.

    What the mode does not declare is found out from whether it consults the season.
    """

    def __init__(self, mode: Dispersal, landscape: Landscape, spawning: Window | None) -> None:
        self.mode, self.landscape, self.spawning = mode, landscape, spawning

    @cached_property
    def period(self) -> int | None:
        """The steps after which the connectivity repeats: 1 if it is steady, None if never."""
        if (period := self._declared_period) is not None:
            return period
        if self._declared("_random_") is not None:
            return None
        first = Season(self.spawning)
        self.transport(first)
        return None if first._consulted_ else 1

    @property
    def varies(self) -> bool:
        """Whether the connectivity can differ between steps."""
        return self.period != 1

    @property
    def random(self) -> bool:
        """Whether it can differ between replicates, as any may that varies and does not say."""
        return self.period is None and self._declared("_random_") is not False

    @cached_property
    def links(self) -> int:
        """At most how many direct links one step's transport has, known without building it."""
        every_pair = self.landscape.size**2
        links = self._declared("_links_", self.landscape)
        if links is None and not self.varies and self._stencil() is None:
            links = self.transport(Season(self.spawning)).direct.nnz
        return every_pair if links is None else min(int(links), every_pair)

    @cached_property
    def transports(self) -> list[Transport] | None:
        """Every transport that it can use, if those are known; with a period, step by step."""
        if self.period is not None:
            return [self.transport(Season(self.spawning, step)) for step in range(self.period)]
        matrices = self._declared("_matrices_", self.landscape)
        return None if matrices is None else [self._checked(matrix) for matrix in matrices]

    def transport(self, season: Season) -> Transport:
        """One season's connectivity, checked, and kept if it will come again."""
        period = self._declared_period or 1
        key = (season.spawning, season._step_ % period)
        kept = self.mode._kept_(self.landscape)
        if key in kept:
            return kept[key]
        if (stencil := self._stencil()) is not None:
            kept[key] = Convolution(stencil, self.links, partial(self._from_matrix, season))
            return kept[key]
        transport = self._from_matrix(season)
        if season._drawn_ and (self._declared_period or self._declared("_random_") is False):
            raise ScenarioError(
                f"{type(self.mode).__name__} draws from season.rng, so it is random and has no "
                "period. Correct its _random_() or _period_()."
            )
        if self._declared_period or not season._consulted_:
            kept[key] = transport
        return transport

    def calls(self, passage: Passage) -> list[Call]:
        """The fast path's way to the same settlers."""
        calls: list[Call] | None = self._declared("_calls_", passage)
        if calls is not None:
            return calls
        larvae, settlers, clock = passage.larvae, passage.settlers, passage.environment.clock
        if not self.varies:
            return self.transport(Season(self.spawning)).calls(larvae, settlers)

        def disperse() -> None:
            season = Season(self.spawning, int(clock.time[0]), int(clock.replicate[0]))
            settlers[:] = self.transport(season).carry(larvae)

        return [PythonCall(disperse)]

    @cached_property
    def _declared_period(self) -> int | None:
        period = self._declared("_period_")
        name = f"{type(self.mode).__name__}._period_()"
        return None if period is None else whole_number(period, name)

    def _declared(self, hook: str, *arguments: Any) -> Any:
        if not declared(type(self.mode), hook, about="connectivity"):
            return None
        return getattr(self.mode, hook)(*arguments)

    def _stencil(self) -> Stencil | None:
        on_lattice = isinstance(self.landscape, Lattice) and self.landscape.size > 1
        steady = self._declared_period == 1
        return self._declared("_stencil_", self.landscape) if on_lattice and steady else None

    def _from_matrix(self, season: Season) -> Transport:
        return self._checked(self.mode.connectivity(self.landscape, season))

    def _checked(self, connectivity: Any) -> Transport:
        with within(f"{type(self.mode).__name__}.connectivity()"):
            return Transport.of(connectivity, self.landscape.size)


def check_dispersal(mode: Dispersal, setting: Setting, spawning: Window | None) -> None:
    """Refuse a mode that cannot serve a species. One that declares nothing is tried out."""
    mode._check_(setting, spawning)
    _ = SpeciesDispersal(mode, setting.landscape, spawning).period
