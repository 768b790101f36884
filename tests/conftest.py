import gc
import os
from pathlib import Path

import pytest

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(name, "1")

gc.set_threshold(50_000)  # at the default, searching the libraries' objects for garbage takes a tenth of the time


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests last until the end


@pytest.fixture(scope="session")
def reference():
    """The folder of outside data and expected results."""
    folder = os.environ.get("MSE_REFERENCE_DIR")
    if not folder:
        pytest.skip("MSE_REFERENCE_DIR is unset, so there are no outside results to check against")
    return Path(folder).resolve()


@pytest.fixture
def unused_keys_raise():
    """A key that a component reports as having no effect is raised at once, as `strict=true` would refuse it."""
    from mse.core.findings import Findings
    from mse.core.unused_keys import NO_EFFECT, as_error

    def refuse(finding):
        if finding.code == NO_EFFECT:
            error = as_error(finding)
            error.under = lambda parent: error  # its key is whole already
            raise error

    with Findings(show=refuse).collecting():
        yield
