"""Discrete time: a step as lists of calls, and the loop that repeats it."""
