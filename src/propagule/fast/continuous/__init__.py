"""Continuous time: densities are integrated, and individuals go event by event."""
