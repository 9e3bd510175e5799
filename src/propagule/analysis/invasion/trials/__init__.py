"""One run in which residents live as usual and invaders are kept rare."""
