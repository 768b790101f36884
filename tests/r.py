"""What the tests that need R share."""

import re
import shutil
import subprocess

import pytest

from tests.runs import ROOT

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed: Rscript is not on the path")


def written(folder, text, name="script.R"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def run_r(folder, code, **options):
    words = ["Rscript", written(folder, code, "session.R")]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def blocks_of(page, languages):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"^```(?:{languages})\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
