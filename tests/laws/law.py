"""How hard the laws are tried. `python -m tests.laws` sets both variables for each round of the long mode."""

import os

from hypothesis import HealthCheck, Phase, seed, settings

SEED = int(os.environ.get("MSE_LAWS_SEED", "0"))
EFFORT = int(os.environ.get("MSE_LAWS_EFFORT", "1"))
SHRINK = bool(os.environ.get("MSE_LAWS_SHRINK"))  # search for the simplest failing case, which can take minutes


def law(examples):
    """Put this above `@given`. The law is tried on so many generated cases, times the effort."""
    tried = settings(
        max_examples=examples * EFFORT,
        deadline=None,
        database=None,
        derandomize=False,
        report_multiple_bugs=False,
        phases=[Phase.explicit, Phase.generate, *([Phase.shrink] if SHRINK else [])],
        suppress_health_check=[HealthCheck.too_slow, HealthCheck.data_too_large, HealthCheck.large_base_example],
    )
    return lambda test: seed(SEED)(tried(test))
