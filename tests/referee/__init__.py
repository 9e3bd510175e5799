"""Draws scenarios whose answers are known, and judges what `pg.invasion` says of them.

A scenario here is a plain table, as in a TOML file. Only `judge` and `users_parts` import
Propagule, so no answer can come from the code under test.

    ingredients/  random signals, places, species and rules
    oracles/      algebra and a plain loop, written from the manual
    families/     each combines ingredients into a scenario, and has an oracle answer it
    changes       rewrites a scenario in ways that must not matter

To cover a new feature, add it to the ingredients and the oracles, or write a family for it and
list that in `families/__init__.py`.
"""
