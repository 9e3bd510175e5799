"""How a patch's settlers become recruits."""

from propagule.recruitment.beverton_holt import BevertonHolt
from propagule.recruitment.density_independent import DensityIndependent
from propagule.recruitment.general import general_model
from propagule.recruitment.lottery import Lottery
from propagule.recruitment.ricker import Ricker
from propagule.recruitment.rule import Recruitment, recruitment_rule
from propagule.recruitment.settlers_and_adults import SettlersAndAdults
from propagule.recruitment.sigmoid import Sigmoid

__all__ = [
    "BevertonHolt",
    "DensityIndependent",
    "Lottery",
    "Recruitment",
    "Ricker",
    "SettlersAndAdults",
    "Sigmoid",
    "general_model",
    "recruitment_rule",
]
