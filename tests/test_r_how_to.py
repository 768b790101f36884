import os
import re
import sysconfig

import pytest

import mse
from tests.r import blocks_of, needs_r, run_r, written
from tests.runs import environment


@needs_r
def test_the_study_runs_from_r_as_it_is_written(tmp_path):
    session = []
    for text in blocks_of("how-to/r.md", "r|yaml"):
        if name := re.match(r"# (\w+\.\w+)\n", text):
            written(tmp_path, text, name[1])
        else:
            session.append(text)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    session.append('cat("\\n", sum(subset(populations, procedure == "My trend")$ssb))')
    printed = run_r(tmp_path, "".join(session), env=environment() | {"PATH": path, "LOKY_MAX_CPU_COUNT": "1"})

    results = mse.load(tmp_path / "results")
    assert results.table("events").is_empty()
    assert all(name in printed for name in ("My rule", "My model", "My trend"))
    stored = results.table("populations").filter(procedure="My trend")["ssb"].sum()
    assert float(printed.split()[-1]) == pytest.approx(stored, rel=1e-6)
