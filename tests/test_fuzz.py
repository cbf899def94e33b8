"""A few seeds of each target in fuzzing.py."""

from random import Random

import pytest
from fuzzing import TARGETS

SEEDS = {"quantities": 1000, "positions": 200, "schedules": 100, "designs": 25, "rulesets": 10}


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_input_is_read_or_refused(name, tmp_path):
    for seed in range(SEEDS.get(name, 40)):
        TARGETS[name](Random(seed), tmp_path)
