"""Each class is defined as a notebook defines it: by `exec`, with no file behind it."""

import pytest

import mse
from assessments.unit_stock import Separate
from hcr import ConstantF
from mse.config.fingerprint import fingerprint
from tests.runs import small_run

CELL = """
import enum, functools, logging
from dataclasses import dataclass
import numpy as np
from mse.core import Advice

LEVEL, TABLE, log = 0.21, {"by_area": np.array([0.22])}, logging.getLogger("mine")

class Mode(enum.Enum):
    LOW = 0.23

@functools.cache
def cached():
    return 0.24

def times(factor):
    return lambda value: value * factor

scaled = times(0.25)

class Base:
    floor = 0.26

    @staticmethod
    def helper(by=0.27):
        return by + sum(0.28 for _ in range(1))

@dataclass(frozen=True)
class Rule(Base):
    @functools.cached_property
    def more(self):
        return 0.29

    def fit(self, observations, previous=None):
        pass

    def advise(self, forecast):
        log.debug("advising")  # a comment
        f = LEVEL + TABLE["by_area"][0] + Mode.LOW.value + cached() + scaled(1) + self.floor + self.helper() + self.more
        return Advice(f=f * 0.11)
"""


def defined(cell=CELL):
    notebook = {"__name__": "__main__"}
    exec(compile(cell, "<cell>", "exec"), notebook)
    return notebook["Rule"]()


@pytest.mark.parametrize("number", ["0.11", *(f"0.2{digit}" for digit in range(1, 10))])
def test_an_edit_to_anything_that_a_class_uses_counts(number):
    edited = defined(CELL.replace(number, "0.5"))
    assert fingerprint(edited) != fingerprint(defined())
    assert fingerprint(Separate(model=edited)) != fingerprint(Separate(model=defined()))


def test_comments_and_use_do_not_count():
    rule = defined()
    before = fingerprint(rule)
    rule.advise(None)
    assert before == fingerprint(rule) == fingerprint(defined("\n\n" + CELL.replace("a comment", "another")))
    assert fingerprint(ConstantF(0.2)) == ""


def test_an_edited_cell_is_a_new_run_and_the_same_cell_resumes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, again, edited = (small_run(None, hcr=defined(cell)) for cell in (CELL, CELL, CELL.replace("0.21", "0.9")))
    assert first.path == again.path != edited.path
    assert edited.table("areas").filter(year=22)["tac"].sum() > first.table("areas").filter(year=22)["tac"].sum()
    with pytest.raises(mse.InputError, match="the code or data of hcr"):
        small_run(first.path, hcr=defined(CELL.replace("0.21", "0.9")))


def test_code_that_cannot_be_identified_is_never_resumed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cell = CELL.replace("f = LEVEL", "f = next(STREAM)") + "STREAM = (0.2 for _ in iter(int, 1))"
    with pytest.warns(UserWarning, match="cannot be identified, because of an object of the class generator"):
        first, second = (small_run(None, hcr=defined(cell)) for _ in range(2))
    assert first.path != second.path
    stated = cell.replace("floor = 0.26", "floor, fingerprint = 0.26, 'version 1'")
    assert fingerprint(defined(stated)) == fingerprint(defined(stated))


def test_a_module_imported_inside_a_method_counts(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    rule = defined(CELL.replace('log.debug("advising")', "import late_constants"))
    marks = set()
    for value in (1, 2):
        (tmp_path / "late_constants.py").write_text(f"F = {value}")
        marks.add(fingerprint(rule))
    assert len(marks) == 2


def test_other_code_of_our_own_is_not_resumed(tmp_path, monkeypatch):
    small_run(tmp_path)
    monkeypatch.setattr("mse.runner.store.code_digest", lambda: "edited")
    with pytest.raises(mse.InputError, match="fishmse's own code"):
        small_run(tmp_path)
