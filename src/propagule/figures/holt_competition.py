"""Holt, Barfield and Gonzalez (2003): a resident and a weaker immigrant share one resource."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from propagule import theory
from propagule.figures.drawing import Drawing
from propagule.scenarios import load

# Each of the paper's parameters: its path, and its mean in Fig. 9.
_PARAMETERS = {
    "a₁": ("species.resident.attack.R", 0.1),
    "a₂": ("species.immigrant.attack.R", 0.1),
    "m₁": ("species.resident.death", 1),
    "m₂": ("species.immigrant.death", 1.1),
    "I": ("species.immigrant.immigration", 0.1),
    "J": ("resources.R.supply", 3),
    "μ": ("resources.R.loss", 0.1),
}
_STEADY = dict(_PARAMETERS.values())
_AXES: dict[str, Any] = {"x": "relative amplitude", "y": "mean abundance"}


def _sine(mean: float, amplitude: float, period: float = 20) -> dict[str, Any]:
    return {"kind": "sine", "mean": mean, "relative_amplitude": amplitude, "period": period}


def _varying(drawing: Drawing, ax: Axes, names: Sequence[str]) -> Any:
    """Draw and return the means, by amplitude and species, when these vary in phase."""
    amplitudes = np.linspace(0, 1, drawing.effort(21, 3))
    varied = [_PARAMETERS[name] for name in names]
    vary = [
        _STEADY | {path: _sine(mean, amplitude) for path, mean in varied}
        for amplitude in amplitudes
    ]
    means = drawing.sweep(load("resources"), vary)["time_average"].squeeze("replicate").to_numpy()
    for colour, name in enumerate(("resident", "immigrant")):
        drawing.line(ax, amplitudes, means[:, colour], name, colour)
    return means


def one_parameter(drawing: Drawing) -> None:
    """Fig. 9. One parameter is a sine wave of period 20."""
    axes = drawing.panels(*_PARAMETERS, columns=3, **_AXES)
    found = {
        name: _varying(drawing, ax, [name]) for name, ax in zip(_PARAMETERS, axes, strict=True)
    }

    def residents(*names: str) -> tuple[str, Any]:
        means = np.array([found[name][-1, 0] for name in names])
        each = ", ".join(f"{mean:.4f} for {name}" for mean, name in zip(means, names, strict=True))
        return f"At amplitude 1 it averages {each}.", means

    steady = found["I"][0]
    drawing.claim(
        "In a constant environment the two are equally abundant.",
        f"They average {steady[0]:.4f} and {steady[1]:.4f}.",
        np.allclose(steady[0], steady[1], rtol=1e-4),
    )
    sentence, means = residents("a₂", "I")
    drawing.claim("Variation in a₂ or I favours the resident.", sentence, means > steady[0])
    sentence, means = residents("a₁", "m₁", "m₂", "J", "μ")
    drawing.claim("Variation in the others lowers the resident.", sentence, means < steady[0])
    sentence, means = residents("m₂", "J")
    drawing.claim("Variation in m₂ or in productivity can exclude it.", sentence, means < 1e-4)
    least = theory.excluding_immigration(attack=0.1, death=(1.1, 1), supply=3, loss=0.1)
    vary = {"species.immigrant.immigration": [0.99 * least, 1.01 * least]}
    rates = drawing.invasion(load("resources").with_values(_STEADY), vary, "resident", 1e-6).mean
    drawing.claim(
        f"Without variation, exclusion takes an immigration of {least:.3g} (eq. 6).",
        f"1% below and above that, the resident invades at {rates[0]:+.1e} and {rates[1]:+.1e}.",
        rates[0] > 0 > rates[1],
    )


def two_parameters(drawing: Drawing) -> None:
    """Fig. 10. Two parameters vary in phase."""
    pairs = (("a₁", "a₂"), ("m₁", "m₂"))
    for pair, ax in zip(pairs, drawing.panels(*map(" and ".join, pairs), **_AXES), strict=True):
        resident, immigrant = _varying(drawing, ax, pair)[-1]
        drawing.claim(
            f"Variation in {' and '.join(pair)} together can shift dominance.",
            f"At amplitude 1 the resident averages {resident:.4f}, the immigrant {immigrant:.4f}.",
            immigrant > resident,
        )


def troughs(drawing: Drawing) -> None:
    """Fig. 11. The immigrant's death rate is a sine wave of period 100."""
    first, second = drawing.panels("amplitude 0.5", "the resident", x="time", y="abundance")
    changes = dict(zip(_STEADY, (1, 0.5, 1, 1, 0.5, 2, 1), strict=True)) | {"record_every": 0.25}
    scenario, death = load("resources").with_values(changes), _PARAMETERS["m₂"][0]
    result = drawing.run(scenario.with_values({death: _sine(1, 0.5, 100)}), record="total")
    late = result.sel(time=slice(5700, None), replicate=0)
    for colour, name in enumerate(("resident", "immigrant")):
        drawing.line(first, late["time"] - 5700, late["total"].sel(species=name), name, colour)
    drawing.line(first, late["time"] - 5700, late["resource_total"].squeeze(), "resource", 2)

    def resident(run: Any) -> dict[str, Any]:
        own = run.sel(species="resident", replicate=0)
        return {
            "mean": own["time_average"],
            "least": own["total"].sel(time=slice(4000, None)).min(),
        }

    amplitudes = np.linspace(0, 0.7, drawing.effort(29, 8))
    vary = [{death: _sine(1, amplitude, 100)} for amplitude in amplitudes]
    found = drawing.sweep(scenario, vary, measure=resident, record="total")
    second.set_xlabel("relative amplitude")
    drawing.line(second, amplitudes, found["mean"], "mean")
    drawing.line(second, amplitudes, found["least"], "minimum", 0, "--")
    mean, least = (measured.item() for measured in resident(result).values())
    drawing.claim(
        "Modest variation takes the resident to very low densities while its mean stays high.",
        f"At amplitude 0.5 it averages {mean:.4f} and dips to {least:.2g}.",
        least < mean / 100,
    )
