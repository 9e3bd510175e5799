"""Dispersal on coasts and grids without a matrix, where every patch sends larvae alike."""
