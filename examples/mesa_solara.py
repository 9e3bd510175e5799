"""The agent model in Mesa's own page: solara run examples/mesa_solara.py."""

import mesa
from mesa.visualization import Slider, SolaraViz, make_plot_component

import propagule as pg


class Reef(pg.CommunityModel):
    def __init__(self, fecundity=0.1727, seed=1):
        scenario = pg.load("eddies").with_values({"species.B.fecundity": fecundity})
        super().__init__(scenario, seed=seed)
        self.datacollector = mesa.DataCollector({x: lambda m, x=x: m.total[x] for x in "AB"})
        self.datacollector.collect(self)

    def step(self):
        super().step()
        self.datacollector.collect(self)


page = SolaraViz(
    Reef(),
    components=[make_plot_component(["A", "B"])],
    model_params={"fecundity": Slider("Fecundity of B", 0.17, 0.1, 0.2, 0.01)},
    name="Two reef fishes",
)
