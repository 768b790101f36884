"""The built wheel, away from the checkout, in a user's own folder."""

import os
import subprocess
import sys
import zipfile

from tests.runs import ROOT

SCRIPT = """
import mse

results = mse.run("assessment=none", "hcr=léger", replicates=2, years=23, progress=False)
print(mse.__file__, results.table("areas").filter(year=23)["tac"].unique().to_list())
"""


def test_the_wheel_runs_beside_a_users_own_conf_and_writes_nothing_where_it_is_installed(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    installed, study = tmp_path / "site", tmp_path / "mon étude"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(installed)
    shipped = set(installed.rglob("*"))
    (study / "conf" / "hcr").mkdir(parents=True)
    (study / "conf" / "hcr" / "léger.yaml").write_text("_target_: hcr.ConstantCatch\ncatch: 1234\n")
    (study / "study.py").write_text(SCRIPT, encoding="utf-8")
    settings = {"PYTHONPATH": str(installed), "PYTHONDONTWRITEBYTECODE": "1", "NUMBA_CACHE_DIR": str(tmp_path / "jit")}
    done = subprocess.run(
        [sys.executable, "study.py"], cwd=study, env=os.environ | settings, capture_output=True, text=True
    )
    assert done.stdout.split() == [str(installed / "mse" / "__init__.py"), "[1234.0]"], done.stderr
    assert set(installed.rglob("*")) == shipped
    assert (installed / "mse" / "core" / "scripts" / "driver.R").is_file()
    assert any((tmp_path / "jit").rglob("*.nbc"))
    assert {path.name for path in (installed / "mse" / "report" / "static").iterdir()} >= {"main.js", "report.css"}
