"""The keys of one run that have no effect, where that depends on more than one component."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from mse.config.compose import Composed
from mse.config.describe import flattened
from mse.config.layers import node_at
from mse.config.overrides import key_of, parse
from mse.config.packages import is_bundled, is_ours
from mse.core.findings import Finding
from mse.core.observations import Data
from mse.core.protocols import Assessment, Rule, TruthAssessment
from mse.core.unused_keys import Detail, no_effect, overlapping, unused_among
from mse.loop.experiment import Experiment
from mse.loop.suitability import data_read

_OF_DECISIONS = (  # the keys of management that a warm-up does not follow
    *("lag", "interval", "between", "assessment_years", "projection", "known_catch", "mohns_rho", "control"),
    *("max_change", "max_decrease", "lift_limits_below", "floor", "cap", "banking", "borrowing"),
    *("p_star", "p_star_sd", "area_shares", "closed_areas", "max_f", "rebuilding", "rho_tolerance"),
)
_NO_RULE = (
    "has no effect in `mse simtest` or `mse template`, where the warm-up fishes throughout. Set the fishing with "
    "warm_up, or use `mse run`."
)


def unused_keys_of(
    experiment: Experiment,
    reported: Sequence[Finding],
    composed: Composed,
    compose: Callable[[Sequence[str]], Composed],
    overrides: Sequence[str],
    objects: Iterable[str] = (),
) -> list[Finding]:
    """Those that the components `reported`, and the others, each once.

    Only the user's `overrides` and `objects` are asked about, since a config holds many keys that are unused.
    """

    def is_borrowed(key: str) -> bool:
        """Whether a component that acts takes its value from this key."""
        unused = {"default_target", "output", *["hcr"] * experiment.open_loop}
        changed = compose([*composed.overrides, f"{key}=0.123456"]).values
        return any(changed[name] != composed.values[name] for name in changed.keys() - unused)

    found = unused_among((*reported, *composed.findings))
    for key in map(key_of, composed.ignored):
        if key.startswith("operating_model."):
            found[key] = no_effect("has no effect, since the chosen operating model has no such key.", key)
    for key in (*_keys_in(overrides), *objects):
        if key not in found and (message := _why_unused(key, experiment, composed, is_borrowed)):
            found[key] = no_effect(message, key)
    return list(found.values())


def _keys_in(overrides: Sequence[str]) -> Iterator[str]:
    for line in overrides:
        override = parse(line)
        if not override.is_delete():
            value = None if override.is_sweep_override() else override.value()
            yield from (key for key, _ in flattened(value, key_of(line)))


def _why_unused(key: str, experiment: Experiment, composed: Composed, is_borrowed: Callable[[str], bool]) -> str | None:
    group, _, own = key.partition(".")
    decides = group == "hcr" or (group == "management" and own and overlapping(own, _OF_DECISIONS))
    if experiment.open_loop and decides and not (key == "hcr.target" and is_borrowed(key)):
        return _NO_RULE
    why, rule = None, experiment.procedure.rule
    if key == "default_target" and not is_borrowed(key):
        why = "neither the rule nor the warm-up aims at it"
    elif key == "management.projection.use_tacs" and experiment.lag == 0 and not _has_years_between(experiment):
        why = "no year lies between the data and the TAC"
    elif key in ("management.interval", "management.assessment_years") and _decides_once(experiment):
        why = "the rule reads nothing, and gives the same TAC every time"
    elif key == "management.rho_tolerance" and not experiment.peels:
        why = "no retrospective pattern is estimated"
    elif (
        key == "reference.curve"
        and not experiment.world.history_years
        and not (isinstance(rule, Rule) and (rule.uses_curve or _rebuilds_to_a_reference_point(composed)))
    ):
        why = "the stock is not a fitted one, and the rule uses no stock-recruit curve"
    elif group == "operating_model" and own:
        why = experiment.operating_model.why_unused(own, node_at(composed.values, key), _unread(experiment))
    return f"has no effect, since {why}. Remove it." if why else None


def _rebuilds_to_a_reference_point(composed: Composed) -> bool:
    plan = dict(flattened(composed.values["management"]))
    return plan.get("rebuilding.f") is not None and isinstance(plan.get("rebuilding.relative_to", ""), str)


def _has_years_between(experiment: Experiment) -> bool:
    return experiment.settings.management.between == "project" or experiment.world.survey_only_years > 0


def _decides_once(experiment: Experiment) -> bool:
    reads = experiment.assessment or experiment.procedure.rule.needs or experiment.management.limits_change
    return is_ours(type(experiment.settings.hcr).__module__) and not reads


def _unread(experiment: Experiment) -> frozenset[Data | Detail]:
    """What nothing reads. A user's own component, and a template, may read any detail of the data that they need."""
    settings = experiment.settings
    unread: set[Data | Detail] = {kind for kind in Data if kind not in experiment.needs}
    assessment, saved, fits = experiment.assessment, experiment.saved_fit, experiment.fits_data
    rules = [key for key in ("warm_up", "hcr") if key in settings.roles and not (key == "hcr" and experiment.open_loop)]
    acting = (vars(settings)[key] for key in ("assessment", "management", *rules) if key in settings.roles)
    modules = (type(each).__module__ for each in acting)
    if experiment.extra_needs or not all(is_ours(name) and is_bundled(name) for name in modules):
        return frozenset(unread)
    by_rules = frozenset[Data]().union(*(settings.roles[key].needs for key in rules))
    reads_fishery = fits or Data.FISHERY in by_rules
    reads_effort = reads_fishery and experiment.world.has_effort
    by_assessment = data_read(assessment, experiment.world) if assessment else frozenset()
    if saved and isinstance(assessment, Assessment):
        by_assessment -= assessment.unread_in(saved.observations)
    is_read: dict[Data | Detail, bool] = {
        Data.FISHERY: reads_fishery or experiment.first_assessment > 0,  # the catch may stand in for the last TAC
        Data.SURVEYS: Data.SURVEYS in by_assessment | by_rules,
        Detail.AGES: fits,
        Detail.SURVEY_AGES: Data.SURVEYS in by_assessment,
        Detail.EFFORT: reads_fishery,
        Detail.CATCHABILITY: reads_effort or experiment.management.holds_effort,
        Detail.STATUS_QUO: settings.warm_up is None and experiment.first_tac > 1,
        Detail.BIOLOGY: fits or (isinstance(assessment, TruthAssessment) and assessment.is_told),
        Detail.MORTALITY: not isinstance(assessment, Assessment) or assessment.reads_mortality,
    }
    return frozenset(unread | {kind for kind, read in is_read.items() if not read})
