"""Any stages, listed one by one."""

from pydantic import Field

from propagule.life_histories.life_history import LifeHistory, ParsedStage, Stage


class StageStructured(LifeHistory, kind="stages"):
    """Survival, transitions and fecundity by stage.

    Attributes:
        stages: The stages by name. Recruits enter the first.
    """

    stages: dict[str, ParsedStage] = Field(min_length=1)

    def life_cycle(self) -> dict[str, Stage]:
        return self.stages
