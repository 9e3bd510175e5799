"""Discrete time: what happens between patches in a step, whose phases `model.py` lists."""
