"""The commands of each release's own manual still run. They are made small, but keep all of their keys and flags."""

import re
import shlex
from pathlib import Path

import pytest

from mse.runner.plan import Request, make_plan
from tests.promises.stand_ins import MAKERS, provide
from tests.test_docs import run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ONLY_PLANNED = re.compile(r"experiment=(li2018|protect_weak_stocks)|case=vincent\S*,")  # clusters, or many runs
NAMED_FILES = {
    "my_statistics.": ["my_statistics.py"],
    "=my_herring": ["conf/experiment/my_herring.yaml", "north_sea", "baltic"],
}
# Places and years of the real stocks, as their stand-ins have them.
STAND_IN_VALUES = {
    "$MSE_REFERENCE_DIR": "reference",
    "[2007,2016]": "[2004,2013]",
    "[1998,2015]": "[2005,2020]",
    "end=10": "end=3",
    "end:11": "end:3",
}


def pages():
    """Each page's commands, less those that an earlier page has run, unless a new one reads what they write."""
    seen = set()
    for file in sorted(Path(__file__).parent.glob("manual_*.txt"), reverse=True):
        for section in file.read_text(encoding="utf-8").split("\n\n")[1:]:
            page, *lines = section.splitlines()
            small, needed = [made_small(line) for line in lines], []
            for words in reversed(small):
                if words not in seen or writes(words) & {name for later in needed for name in reads(later)}:
                    needed.insert(0, words)
            seen.update(small)
            if needed:
                yield pytest.param(needed, id=f"{file.stem.removeprefix('manual_')}-{page}")


def writes(words):
    own = [words[2]] if words[1] == "template" else []
    return {*own, *re.findall(r"(?:output[= ]|> )(\S+)", " ".join(words))}


def reads(words):
    """Its files and folders, and its other words that are neither keys nor flags."""
    line = " ".join(words)
    paths = [name for paths in re.findall(r"\.path=(\S+)", line) for name in paths.strip("[]").split(",")]
    return [*words[2:], *paths, *(name for text, names in NAMED_FILES.items() if text in line for name in names)]


def made_small(line):
    for real, stand_in in STAND_IN_VALUES.items():
        line = line.replace(real, stand_in)
    words, small, flags = shlex.split(line), {}, []
    verb, fitted = words[1], re.search(r"operating_model=fitted|my_herring", line)
    if verb in ("run", "simtest", "tune"):
        small = {"replicates": 2 if "output=" in line else 1, "workers": 1}
        if "experiment=li2018" not in line and "case=" not in line:
            ends = map(int, re.findall(r"\bend[=:](\d+)", line))
            small["years"] = max([3 if fitted else 23, *ends])
    if verb == "tune":  # a risk needs some years to appear, and two keys start from nine runs
        small["years"], flags = 10 if fitted else 100, ["--max-runs", "9" if "--best" in words else "3"]
    if verb in ("fit", "import", "advise") and "draws=" not in line and (verb != "advise" or "hcr" not in line):
        small = {"draws": 2}
    if "uncertainty=mcmc" in words:
        small |= {"mcmc.chains": 2, "mcmc.samples": 20, "mcmc.warmup": 20, "mcmc.max_depth": 3}
    if verb == "compile" and words[2:]:
        flags = ["--workers", "1"]
    kept = [word for word in words if word.partition("=")[0] not in small]
    return (*kept, *(f"{key}={value}" for key, value in small.items()), *flags)


@pytest.mark.parametrize("commands", list(pages()))
def test_a_page_of_a_released_manual_can_be_followed(commands, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for words in map(list, commands):
        if ONLY_PLANNED.search(" ".join(words)):
            assert make_plan(Request(words[1], [word for word in words[2:] if word != "-m"], "-m" in words)).runs
        elif words[1] != "compile" or words[2:]:  # compiling every model takes minutes
            with monkeypatch.context() as patch:
                if words[1] != "report":  # the page that most commands write takes longer than a small run
                    patch.setattr("mse.report.write_report", lambda *_, **__: Path("report.html"))
                for name in reads(words):
                    if name in MAKERS and name not in writes(words):
                        provide(name)
                assert run(words) == 0, shlex.join(words)
