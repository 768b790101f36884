"""Whether a component can work with the data that there are, simulated or a user's."""

from collections.abc import Callable
from typing import Any

from mse.core.errors import InputError, errors_under
from mse.core.observations import Data, Observations
from mse.core.protocols import Assessment, EmpiricalRule, World

COMPONENTS = ("operating_model", "assessment", "hcr", "management", "warm_up")


def needs_of(key: str, component: Any) -> frozenset[Data]:
    """A component that does not say gets the fishery's data, if it reads data at all."""
    reads_data = key != "management" and isinstance(component, Assessment | EmpiricalRule)
    return frozenset(getattr(component, "needs", {Data.FISHERY} if reads_data else ()))


def wants_of(component: Any, world: World) -> frozenset[Data]:
    """What it reads where it can be had, in any world or in this one."""
    return frozenset(getattr(component, "wants", ())).union(getattr(component, "wants_in", lambda world: ())(world))


def check_component(key: str, component: Any, world: World, fix: Callable[[list[Data]], str]) -> None:
    """Refuse a component that lacks its data or fails its own check. `fix` says how to come by the missing kinds."""
    if missing := sorted(needs_of(key, component) - world.data):
        raise InputError(f"needs {' and '.join(missing)} data, {fix(missing)}, or choose another {key}.", key)
    try:
        getattr(component, "check", lambda world: None)(world)
    except InputError as error:
        raise (error if (error.key or "").startswith(COMPONENTS) else error.under(key)) from error


def report_idle_on(assessment: Any, observations: Observations) -> None:
    """Let an assessment report the keys that have no effect on these real data."""
    with errors_under("assessment"):
        getattr(assessment, "report_idle_keys", lambda observations: None)(observations)


def management_notes(management: Any, rule: Any) -> tuple[str, ...]:
    """Refuse management that cannot work with this rule, and name the settings that have no effect on it."""
    with errors_under("management"):
        return getattr(management, "rule_notes", lambda reads_estimate: ())(hasattr(rule, "advise"))
