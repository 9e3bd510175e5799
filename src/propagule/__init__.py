"""Propagule."""
