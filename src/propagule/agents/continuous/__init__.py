"""Continuous time: densities are integrated, and individuals meet one event at a time."""
