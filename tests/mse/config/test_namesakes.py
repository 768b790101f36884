"""A user's `hcr.py` and `assessments/`, whichever Python finds first."""

import subprocess
import sys

import pytest

from tests.runs import environment

RULES = """
from mse.core import Advice

status = "mine"  # also the name of a module of ours

class Mine:
    def advise(self, forecast):
        return Advice(catch=123.0)

class Spr(Mine):
    pass
"""
MODEL = """
class Model:
    def from_truth(self, truth, streams, previous=None):
        return truth
"""
CHECKS = """
import pickle
import mse
from mse.runner.parcel import Parcel
from mse.runner.plan import Request, make_plan

def plan(*lines):
    return make_plan(Request("run", lines))

run = plan("hcr._target_=hcr.Mine", "assessment._target_=assessments.my_model.Model").runs[0]
assert run.config["hcr"] == {"_target_": "hcr.Mine"}
assert set(run.fingerprints) == {"hcr", "assessment"}
assert b"from_truth" in Parcel.of(run.experiment).with_code
assert pickle.loads(Parcel.of(run.experiment).with_code).settings.hcr.advise(None).catch == 123
assert type(plan("hcr=spr").settings.hcr).__module__ == "hcr.reference_f"
try:
    plan("hcr._target_=hcr.Spr")
except mse.InputError as error:
    print(error)
from hcr import ConstantF, Mine
from assessments.my_model import Model
"""
OPENINGS = {
    "the command": "import sys; del sys.path[0]",
    "a script": "",
    "a script that imports them first": "import hcr, assessments.my_model",
}


@pytest.mark.parametrize("opening", OPENINGS)
def test_both_theirs_and_ours_load(tmp_path, opening):
    (tmp_path / "hcr.py").write_text(RULES)
    (tmp_path / "assessments").mkdir()
    (tmp_path / "assessments" / "my_model.py").write_text(MODEL)
    if opening == "a script":
        (tmp_path / "assessments" / "__init__.py").touch()
    closing = "assert hcr.status == 'mine'" if "first" in opening else ""
    (tmp_path / "study.py").write_text("\n".join([OPENINGS[opening], CHECKS, closing]))
    done = subprocess.run([sys.executable, "study.py"], cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Rename that file, for example to my_hcr.py" in done.stdout
