"""Niche and fitness differences, from each species' growth alone and as an invader.

- `differences`: what `pg.niche_differences` does, step by step;
- `competitors`: the rates that both definitions start from;
- `carroll`, `spaak`: the definitions;
- `no_niche`: growth when competitors are replaced by the invader's own kind;
- `held_trials`: those that measure it, in which species are held at given totals.

Every estimate is an `uncertainties` number, which carries its error through the formulas.
"""
