"""One species in one patch."""

from typing import TYPE_CHECKING

from propagule.community.species_rates import SpeciesRates
from propagule.dispersal.dispersal import Window
from propagule.environment.rates import CONSTANT
from propagule.errors import RunError, suggestion

if TYPE_CHECKING:
    from propagule.agents.patch import Patch


class Population:
    """One species in one patch, as a density or as individuals.

    Attributes:
        name: The species' name.
        stages: Its stages' names.
        larvae, settlers, deaths, recruits: The numbers of the latest step. In continuous time
            only individuals' deaths and recruits (births and immigrants) are counted.
        adults, survivors: Its active stages before and after that step's deaths.
    """

    def __init__(self, patch: "Patch", species: SpeciesRates) -> None:
        self.patch, self.model, self.name = patch, patch.model, species.name
        self.stages, self.spawning = species.stage_names, species.given.spawning
        self.larvae = self.settlers = self.deaths = self.recruits = 0.0
        self.adults = self.survivors = self.birth_rate = self.death_rate = 0.0
        self._species = species
        self._read_rates()

    @property
    def abundance(self) -> float:
        """Its number, over all stages."""
        return sum(self.by_stage())

    def by_stage(self) -> list[float]:
        """Its number in each stage."""
        raise NotImplementedError

    def stage_index(self, name: str) -> int:
        """The place of a stage among `stages`."""
        if name not in self.stages:
            raise RunError(f"{self.name!r} has no stage {name!r}. {suggestion(name, self.stages)}")
        return self.stages.index(name)

    def _active(self) -> float:
        if not self._species.has_dormancy:
            return self.abundance
        numbers = zip(self.by_stage(), self._species.stages, strict=True)
        return sum(number for number, stage in numbers if not stage.dormant)

    def _feel_weather(self) -> None:
        """Take up this step's rates, and clear the last one's numbers."""
        self.larvae = self.settlers = self.deaths = self.recruits = 0.0
        if self._species.stage_variation != CONSTANT:
            self._read_rates()

    def _read_rates(self) -> None:
        species, here = self._species, self.patch.index
        self.fecundity = [species.fecundity.at(here) * x.fecundity.at(here) for x in species.stages]
        self.survival = [stage.survival.at(here) for stage in species.stages]
        for index, stage in enumerate(species.stages):
            if not stage.dormant:
                caught = species.harvest.at(here) * stage.vulnerability.at(here)
                self.survival[index] *= (1 - species.mortality.at(here)) * (1 - caught)
        self.becomes = [{to: x.at(here) for to, x in s.becomes.items()} for s in species.stages]
        self.wakes = [{to: x.at(here) for to, x in s.wakes.items()} for s in species.stages]

    def _settle(self, arrivals: float) -> None:
        species, here = self._species, self.patch.index
        self.settlers = arrivals * species.settlement.at(here) + species.immigration.at(here)

    def _add(self, stage: int, number: float) -> None:
        """Founders enter."""
        raise NotImplementedError

    def _wake(self) -> None:
        raise NotImplementedError

    def _spawn(self) -> dict[Window | None, float]:
        """The larvae released in each spawning window."""
        raise NotImplementedError

    def _die(self) -> None:
        """Some die, and the survivors may change stage."""
        raise NotImplementedError

    def _recruit(self, number: float) -> None:
        raise NotImplementedError

    def _suffer(self, severity: float) -> None:
        """A disturbance kills this share of every stage."""
        raise NotImplementedError

    @staticmethod
    def _move(everywhere: "list[Population]") -> None:
        """A species' adults move, all at once."""
        raise NotImplementedError
