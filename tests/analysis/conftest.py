import numpy as np
import pytest

import propagule as pg


@pytest.fixture
def lotka_volterra():
    """Makes dN/dt = N (growth − crowding · N), with species named A, B and so on."""

    def make(crowding, growth=1.0):
        names = "ABCDEFGHIJ"[: len(crowding)]
        rates = np.broadcast_to(growth, len(names)).tolist()
        species = [
            pg.Species(name, growth=rate, crowding=dict(zip(names, row, strict=True)), initial=0.3)
            for name, rate, row in zip(names, rates, np.asarray(crowding).tolist(), strict=True)
        ]
        return pg.Scenario(time="continuous", duration=10, species=species)

    return make
