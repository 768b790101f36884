import inspect

import pytest

from tests.promises.surface import RECORD, exported, surface


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(scope="module")
def promised():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


def test_nothing_promised_is_gone(today, promised):
    assert sorted(promised - today) == []


def test_every_addition_is_deliberate(today, promised):
    assert sorted(today - promised) == [], "to promise these, run: python -m tests.promises.surface"


def test_every_public_function_and_class_has_a_docstring():
    def undocumented(value):
        text = vars(value).get("__doc__") if inspect.isclass(value) else value.__doc__
        return not text or text.startswith(f"{value.__name__}(")  # a dataclass makes one up

    named = [(name, value) for name, value in exported() if inspect.isclass(value) or inspect.isfunction(value)]
    assert [name for name, value in named if undocumented(value)] == []
