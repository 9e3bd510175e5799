"""A dispersal mode as one species meets it: all that engines and analyses ask of dispersal."""

from collections.abc import Hashable
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from propagule.compiled.calls import Call, PythonCall
from propagule.dispersal.convolution.habitat import HabitatConvolution
from propagule.dispersal.convolution.stencil import Stencil
from propagule.dispersal.convolution.transport import Convolution
from propagule.dispersal.dispersal import Dispersal, Passage, Season, Window
from propagule.dispersal.periods import MOST_LINKS_IN_A_PERIOD, find_cycle
from propagule.dispersal.stacks import stack_call
from propagule.dispersal.transport import Transport
from propagule.environment.rates import Setting
from propagule.errors import ScenarioError, warn, within
from propagule.landscapes import Landscape
from propagule.limits import MOST_SENT
from propagule.parts.kinds import declared
from propagule.parts.values import whole_number

# How many of a mode's matrices are remembered by their contents, and up to what size.
_MOST_SEEN, _MOST_BYTES_SEEN = 32, 2**20


class SpeciesDispersal:
    """A mode on one landscape, for one spawning window.

    What the mode does not declare is found out from how it consults the season. With `weights`
    it is a neighbourhood's, whose rows may sum to anything.
    """

    def __init__(
        self,
        mode: Dispersal,
        landscape: Landscape,
        spawning: Window | None,
        *,
        weights: bool = False,
    ) -> None:
        self.mode, self.landscape, self.spawning = mode, landscape, spawning
        self._seen: dict[Hashable, Transport] = {}
        self._weights = weights
        # The built-in modes see to their own sums.
        is_users = not type(mode).connectivity.__module__.startswith("propagule.")
        self._watches_sums = is_users and not (weights or mode._sums_by_chance_)

    @cached_property
    def period(self) -> int | None:
        """The steps after which the connectivity repeats: 1 if it is steady, None if never."""
        if (period := self._declared_period) is not None:
            return period
        return None if self._found_cycle is None else len(self._found_cycle)

    @property
    def varies(self) -> bool:
        """Whether the connectivity can differ between steps."""
        return self.period != 1

    @property
    def random(self) -> bool:
        """Whether it can differ between replicates, as any may that varies and does not say."""
        return self.period is None and self._declared("_random_") is not False

    @property
    def unexplained(self) -> bool:
        """Whether it varies, with no period found and no word on chance from the mode."""
        return self.period is None and self._declared("_random_") is not True

    def transport_without_chance(self, step: int) -> Transport | None:
        """That of a step, or None if the mode draws random numbers for it."""
        season = Season(self.spawning, step)
        transport = self.transport(season)
        return None if season._drawn_ else transport

    @cached_property
    def links(self) -> int:
        """At most how many direct links one step's transport has, known without building it."""
        every_pair = self.landscape.size**2
        links = self._declared("_links_", self.landscape)
        if links is None and self._declared_period is None and self._found_cycle:
            links = max(transport.direct.nnz for transport in self._found_cycle)
        return every_pair if links is None else min(int(links), every_pair)

    @cached_property
    def transports(self) -> list[Transport] | None:
        """Every transport that it can use, if those are known; with a period, step by step."""
        if (period := self._declared_period) is not None:
            return [self.transport(Season(self.spawning, step)) for step in range(period)]
        if self._found_cycle is not None:
            return self._found_cycle
        matrices = self._declared("_matrices_", self.landscape)
        return None if matrices is None else [self._checked(matrix) for matrix in matrices]

    def check(self, setting: Setting) -> None:
        """Refuse a mode that cannot serve the species. One that declares nothing is tried out."""
        self.mode._check_(setting, self.spawning)
        if not self._weights:
            self.mode._check_shares_()
        declares_nothing = self._declared_period is None and self._declared("_random_") is None
        if declares_nothing or self._watches_sums:
            self._watch_sums(self.transport(Season(self.spawning)))

    def transport(self, season: Season) -> Transport:
        """One season's connectivity, checked, and kept if it will come again."""
        period = self._declared_period or 1
        key = (season.spawning, season._step_ % period)
        kept = self.mode._kept_(self.landscape).at_step
        if key in kept:
            return kept[key]
        if (stencil := self._stencil()) is not None:
            matrix, cells = partial(self._from_matrix, season), self.landscape._lattice_._cells_
            kept[key] = (
                Convolution(stencil, self.links, matrix)
                if cells is None
                else HabitatConvolution(stencil, self.links, matrix, cells)
            )
            return kept[key]
        transport = self._from_matrix(season)
        if season._drawn_ and (self._declared_period or self._declared("_random_") is False):
            raise ScenarioError(
                f"{type(self.mode).__name__} draws from season.rng, so it is random and has no "
                "period. Correct its _random_() or _period_()."
            )
        short = period * transport.direct.nnz <= MOST_LINKS_IN_A_PERIOD
        if not season._consulted_ or (self._declared_period and short):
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
        if (matrices := self._matrices_in_turn()) is not None:
            return [stack_call(matrices, clock.time, larvae, settlers)]

        def disperse() -> None:
            season = Season(self.spawning, int(clock.time[0]), int(clock.replicate[0]))
            settlers[:] = self.transport(season).carry(larvae)

        return [PythonCall(disperse)]

    @cached_property
    def _declared_period(self) -> int | None:
        period = self._declared("_period_")
        name = f"{type(self.mode).__name__}._period_()"
        return None if period is None else whole_number(period, name)

    @cached_property
    def _found_cycle(self) -> list[Transport] | None:
        """The transports of one period of a mode that declares none."""
        if self._declared("_random_"):
            return None
        first = Season(self.spawning)
        transport = self.transport(first)
        if not first._consulted_:
            return [transport]
        cycles = self.mode._kept_(self.landscape).cycles
        if self.spawning not in cycles:
            cycles[self.spawning] = find_cycle(
                lambda step: self._from_matrix(Season(self.spawning, step))
            )
        return cycles[self.spawning]

    def _matrices_in_turn(self) -> list[Any] | None:
        """One period's matrices, if it has a period and they are few enough to hold."""
        if self.period is None:
            return None
        first = self.transport(Season(self.spawning))
        if self.period * first.direct.nnz > MOST_LINKS_IN_A_PERIOD:
            return None
        transports = self.transports or []
        if any(transport.pooled is not None for transport in transports):
            return None
        return [transport.direct for transport in transports]

    def _declared(self, hook: str, *arguments: Any) -> Any:
        if not declared(type(self.mode), hook, about="connectivity"):
            return None
        return getattr(self.mode, hook)(*arguments)

    def _stencil(self) -> Stencil | None:
        lattice = self.landscape._lattice_
        on_lattice = lattice is not None and self.landscape.size > 1
        steady = self._declared_period == 1
        return self._declared("_stencil_", lattice) if on_lattice and steady else None

    def _from_matrix(self, season: Season) -> Transport:
        return self._checked(self.mode.connectivity(self.landscape, season))

    def _checked(self, connectivity: Any) -> Transport:
        """A random mode often chooses among a few matrices, and each is checked only once."""
        contents = _contents(connectivity)
        if contents in self._seen:
            return self._seen[contents]
        with within(f"{type(self.mode).__name__}.connectivity()"):
            transport = Transport.of(connectivity, self.landscape.size)
        self._watch_sums(transport)
        if contents is not None and len(self._seen) < _MOST_SEEN:
            self._seen[contents] = transport
        return transport

    def _watch_sums(self, transport: Transport) -> None:
        """Warn of the first matrix in which a patch sends out more larvae than it has."""
        if not self._watches_sums or isinstance(transport, Convolution):
            return
        sent = np.bincount(transport.direct.indices, transport.direct.data, minlength=1)
        if sent.max() > MOST_SENT:
            self._watches_sums, patch = False, int(sent.argmax())
            warn(
                f"{type(self.mode).__name__}.connectivity() gave rows that sum above 1, up to "
                f"{sent.max():.6g} for patch {self.landscape.ids[patch]!r}, so more settle "
                "than were released. Each row holds the shares of one source's larvae."
            )


def _contents(matrix: Any) -> Hashable:
    """What tells a small matrix from all others, even from itself once changed; else None."""
    if type(matrix) is np.ndarray:
        layout, arrays = "dense", [matrix]
    elif sparse.issparse(matrix) and matrix.format in ("csr", "csc"):
        layout, arrays = matrix.format, [matrix.data, matrix.indices, matrix.indptr]
    else:
        return None
    if arrays[0].nbytes > _MOST_BYTES_SEEN or arrays[0].dtype == object:
        return None
    stored = tuple((array.dtype, array.tobytes()) for array in arrays)
    return layout, matrix.shape, stored
