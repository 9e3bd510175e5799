"""One species in one patch: a density for each stage, or a set of individuals."""
