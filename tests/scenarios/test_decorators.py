import pytest
from support import refused

import propagule as pg


@pytest.mark.parametrize("name", ["signal", "rate_rule", "growth_rule", "recruitment_rule"])
def test_a_decorator_without_a_name_says_how_to_give_one(name):
    with refused(rf'@pg\.{name}\("my-rule"\)'):
        getattr(pg, name)(lambda time: 1.0)
