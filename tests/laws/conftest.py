from functools import cache

import pytest

from mse.config.compose import Composer

shared = cache(Composer)


@pytest.fixture(autouse=True)
def one_composer(monkeypatch):
    """Reading the config files again for each generated case would take most of the time."""
    for module in ("mse.runner.plan", "mse.fitting.preparing", "mse.importing.job"):
        monkeypatch.setattr(f"{module}.Composer", shared)
