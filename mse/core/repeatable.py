"""The assessments whose fit depends on its data alone, so that replicates with the same data may share one."""

from typing import Any, TypeVar

Declared = TypeVar("Declared", bound=type)
_DECLARED: set[type] = set()


def repeatable(assessment: Declared) -> Declared:
    """Declare that equal settings and data give an equal fit, and that a warm start is only read.

    A subclass may fit in another way, so it does not inherit this.
    """
    _DECLARED.add(assessment)
    return assessment


def is_repeatable(assessment: Any) -> bool:
    """One that repeats the assessments of saved fits is so only if they all are."""
    if type(assessment) not in _DECLARED:
        return False
    return not assessment.repeats_fits or all(map(is_repeatable, assessment.models))
