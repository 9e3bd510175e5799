"""The weights that patches have in one another's `nearby_*` numbers."""

from propagule.dispersal.species_dispersal import SpeciesDispersal
from propagule.environment.rates import Setting
from propagule.errors import ScenarioError, collecting_warnings, within
from propagule.scenarios.outline import Outline


def neighbourhood_of(scenario: Outline) -> SpeciesDispersal | None:
    """What is near a patch is what would reach it by this dispersal; None for the patch alone."""
    if scenario.neighbourhood is None:
        return None
    return SpeciesDispersal(scenario.neighbourhood, scenario.landscape, None, weights=True)


def check_neighbourhood(scenario: Outline, setting: Setting) -> None:
    """Refuse one that does not fit the landscape, or that changes."""
    if (neighbourhood := neighbourhood_of(scenario)) is None:
        return
    # A kernel warns of shares that sum to more than 1, as weights well may.
    with within("neighbourhood"), collecting_warnings([]):
        if neighbourhood.varies:
            raise ScenarioError(
                "must be the same in every step, as a distance-kernel, stepping-stone or single "
                "matrix is."
            )
        neighbourhood.check(setting)
