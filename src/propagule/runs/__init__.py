"""Run a scenario, check one engine against the other, and keep the results."""

from propagule.runs.checking import Check, check
from propagule.runs.replicates import run
from propagule.runs.simulation import Simulation
from propagule.runs.storage import load_result, save_result
from propagule.runs.summaries import summary

__all__ = ["Check", "Simulation", "check", "load_result", "run", "save_result", "summary"]
