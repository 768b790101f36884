"""Whether a component can work with the data that there are, simulated or a user's."""

from collections.abc import Callable
from typing import Any

from mse.config.build import build
from mse.core.adapting import adapted
from mse.core.errors import InputError, errors_under
from mse.core.findings import Findings
from mse.core.observations import Data
from mse.core.protocols import Assessment, Component, Rule
from mse.core.world import World

COMPONENTS = ("operating_model", "assessment", "hcr", "management", "warm_up")
BIOMASS_CHOICES = {"hcr": "fractile"}  # the defaults under an assessment without ages


def data_read(component: Component, world: World) -> frozenset[Data]:
    """What it needs, and what it also reads and this world has."""
    return frozenset({*component.needs, *(world.data & {*component.wants, *component.wants_in(world)})})


def check_component(key: str, component: Component, world: World, fix: Callable[[list[Data]], str]) -> None:
    """Refuse a component that lacks its data or fails its own check. `fix` says how to come by the missing kinds."""
    if missing := sorted(set(component.needs) - world.data):
        raise InputError(f"needs {' and '.join(missing)} data, {fix(missing)}, or choose another {key}.", key)
    with errors_under(key, unless=COMPONENTS):
        component.check(world)


def estimates_ages(assessment: Any) -> bool:
    """False for a surplus production model. The truth, and any stand-in for an assessment, has ages."""
    return not isinstance(assessment, Assessment) or adapted(assessment, Assessment).has_ages


def names_model_with_ages(node: Any) -> bool:
    """The same for an assessment's config. Its errors and findings are left to the whole config."""
    try:
        with Findings().collecting():
            return estimates_ages(build(node, "assessment"))
    except InputError:
        return True


def check_rule_reads(key: str, rule: Any, has_ages: bool) -> None:
    """Refuse a rule that needs another kind of estimate than it would be given."""
    if isinstance(rule, Rule) and has_ages and rule.needs_production:
        raise InputError("needs a surplus production model, such as assessment=spict. Choose another rule.", key)
    if isinstance(rule, Rule) and not has_ages and rule.needs_ages:
        raise InputError(
            "needs ages, and this assessment estimates only biomass. Choose fractile, fmsy, ices or constant_f; or "
            "hockey_stick with hcr.f and a baseline other than dynamic_ssb0.",
            key,
        )
