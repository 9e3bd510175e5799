"""Answers from algebra and plain NumPy, written from the manual."""
