from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

import pytest

from mse.config.build import build, construct
from mse.config.describe import describe
from mse.config.overrides import from_python, parse
from mse.core.errors import InputError
from mse.core.types import PositiveCount, Proportion


class Shape(StrEnum):
    FLAT = "flat"
    DOME = "dome"


@dataclass(frozen=True)
class Inner:
    size: PositiveCount = 1
    share: Proportion = 0.5


@dataclass(frozen=True)
class Outer:
    rates: Proportion | tuple[Proportion, ...] = 0.1
    shape: Shape = Shape.FLAT
    names: tuple[str, ...] = ()
    path: Path | None = None
    inner: Inner = field(default_factory=lambda: Inner(size=7))
    more: tuple[Inner, ...] = ()

    def __post_init__(self):
        if len(set(self.names)) < len(self.names):
            raise InputError("repeats a name.", "names")


def test_values_take_their_types_and_nested_settings_keep_their_defaults():
    node = {"rates": [0, 1], "shape": "dome", "names": [1, "b"], "inner": {"share": 1}, "more": [{"size": 2}]}
    assert construct(Outer, node, "x") == Outer((0.0, 1.0), Shape.DOME, ("1", "b"), None, Inner(7, 1.0), (Inner(2),))


def test_a_described_object_builds_again(tmp_path):
    built = Outer((0.2, 0.3), Shape.DOME, ("a",), tmp_path.resolve(), Inner(3), (Inner(4),))
    assert build(describe(built), "x") == built


@pytest.mark.parametrize(
    ("node", "message"),
    [
        ({"rate": 1}, r"x\.rate: .*Did you mean 'rates'"),
        ({"rates": [0.5, 1.5]}, r"x\.rates: cannot be 1\.5.*less than or equal to 1"),
        ({"rates": float("nan")}, r"x\.rates: .*not finite"),
        ({"rates": True}, r"x\.rates: cannot be True"),
        ({"shape": "done"}, r"x\.shape: .*Did you mean 'dome'"),
        ({"inner": {"size": 1.5}}, r"x\.inner\.size: cannot be 1\.5"),
        ({"inner": 3}, r"x\.inner: is a group of keys"),
        ({"names": ["a", "a"]}, r"x\.names: repeats"),
    ],
)
def test_a_refusal_names_the_key(node, message):
    with pytest.raises(InputError, match=message):
        construct(Outer, node, "x")


@pytest.mark.parametrize("target", ["os.getcwd", "no_such_module.Rule", "hcr.NoSuchRule", 5])
def test_a_target_must_be_a_class(target):
    with pytest.raises(InputError, match=r"x\._target_"):
        build({"_target_": target}, "x")


@pytest.mark.parametrize("value", ["Île & (Bay), 2", "it's", 'C:\\runs\\"a"\\', [1, ["é", None]], 1e-7, "=1+1"])
def test_python_values_survive_the_override_grammar(value):
    (line,), _ = from_python([], {"key": value})
    assert parse(line).value() == value


@pytest.mark.parametrize(
    ("line", "value"),
    [("output=2024", "2024"), ("output=é (1),b", "é (1),b"), ("a.path=Île/x y", "Île/x y"), ("a=[Île,2]", ["Île", 2])],
)
def test_accents_and_paths_need_no_quotes(line, value):
    assert parse(line).value() == value
