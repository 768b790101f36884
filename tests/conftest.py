import os
from pathlib import Path

import pytest

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(name, "1")


@pytest.fixture(scope="session")
def reference():
    """The folder of outside data and expected results."""
    folder = os.environ.get("MSE_REFERENCE_DIR")
    if not folder:
        pytest.skip("MSE_REFERENCE_DIR is unset, so there are no outside results to check against")
    return Path(folder).resolve()


@pytest.fixture
def idle_keys_raise():
    """A key that a component reports as having no effect is raised at once, as `strict=true` would refuse it."""
    from mse.core.idle_keys import _Reports, _reports

    token = _reports.set(_Reports())
    yield
    _reports.reset(token)
