"""The keys of one run that have no effect, where that depends on more than one component."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from mse.config.compose import Composed
from mse.config.describe import flattened
from mse.config.layers import node_at
from mse.config.overrides import key_of, parse
from mse.config.packages import is_ours
from mse.core.errors import InputError
from mse.core.idle_keys import Detail, overlapping
from mse.core.observations import Data
from mse.loop.experiment import Experiment
from mse.loop.suitability import needs_of, wants_of

_OF_DECISIONS = (  # the keys of management that a warm-up does not follow
    *("lag", "interval", "between", "assessment_years", "projection", "known_catch", "mohns_rho", "control"),
    *("max_change", "max_decrease", "lift_limits_below", "floor", "cap", "banking", "borrowing"),
    *("p_star", "p_star_sd", "area_shares", "closed_areas"),
)
_NO_RULE = (
    "has no effect in `mse simtest` or `mse template`, where the warm-up fishes throughout. Set the fishing with "
    "warm_up, or use `mse run`."
)


def idle_keys_of(
    experiment: Experiment,
    reported: Sequence[InputError],
    composed: Composed,
    compose: Callable[[Sequence[str]], Composed],
    overrides: Sequence[str],
    objects: Iterable[str] = (),
) -> list[InputError]:
    """Those that the components `reported`, and the others, each once.

    Only the user's `overrides` and `objects` are asked about, since a config holds many keys that are unused.
    """

    def is_borrowed(key: str) -> bool:
        """Whether a component that acts takes its value from this key."""
        unused = {"default_target", "output", *["hcr"] * experiment.open_loop}
        changed = compose([*composed.overrides, f"{key}=0.123456"]).values
        return any(changed[name] != composed.values[name] for name in changed.keys() - unused)

    found = {error.key: error for error in (*reported, *composed.idle)}
    for key in map(key_of, composed.ignored):
        if key.startswith("operating_model."):
            found[key] = InputError("has no effect, since the chosen operating model has no such key.", key)
    for key in (*_keys_in(overrides), *objects):
        if key not in found and (message := _why_idle(key, experiment, composed, is_borrowed)):
            found[key] = InputError(message, key)
    return list(found.values())


def _keys_in(overrides: Sequence[str]) -> Iterator[str]:
    for line in overrides:
        override = parse(line)
        if not override.is_delete():
            value = None if override.is_sweep_override() else override.value()
            yield from (key for key, _ in flattened(value, key_of(line)))


def _why_idle(key: str, experiment: Experiment, composed: Composed, is_borrowed: Callable[[str], bool]) -> str | None:
    group, _, own = key.partition(".")
    decides = group == "hcr" or (group == "management" and own and overlapping(own, _OF_DECISIONS))
    if experiment.open_loop and decides and not (key == "hcr.target" and is_borrowed(key)):
        return _NO_RULE
    settings = experiment.settings
    why, why_idle = None, getattr(experiment.operating_model, "why_idle", None)
    if key == "default_target" and not is_borrowed(key):
        why = "neither the rule nor the warm-up aims at it"
    elif key == "management.projection.use_tacs" and experiment.lag == 0 and not _has_years_between(experiment):
        why = "no year lies between the data and the TAC"
    elif key in ("management.interval", "management.assessment_years") and _decides_once(experiment):
        why = "the rule reads nothing, and gives the same TAC every time"
    elif key == "reference.curve" and not experiment.world.history_years and _needs_no_curve(settings.hcr, composed):
        why = "the stock is not a fitted one, and the rule uses no stock-recruit curve"
    elif key == "assessment.autocorrelation" and getattr(settings.assessment, "cv", None) == 0:
        why = "assessment.cv is 0"
    elif group == "operating_model" and own and why_idle:
        why = why_idle(own, node_at(composed.values, key), _unread(experiment))
    return f"has no effect, since {why}. Remove it." if why else None


def _has_years_between(experiment: Experiment) -> bool:
    return experiment.settings.management.between == "project" or experiment.world.survey_only_years > 0


def _needs_no_curve(rule: Any, composed: Composed) -> bool:
    named = node_at(composed.values, "hcr._target_")
    return not hasattr(rule, "advise") or named in ("hcr.ConstantF", "hcr.Spr", "hcr.TargetMortality")


def _decides_once(experiment: Experiment) -> bool:
    settings = experiment.settings
    limits = (getattr(settings.management, key, None) for key in ("max_change", "max_decrease", "p_star"))
    reads = settings.assessment is not None or needs_of("hcr", settings.hcr)
    return is_ours(type(settings.hcr).__module__) and not reads and all(limit is None for limit in limits)


def _unread(experiment: Experiment) -> frozenset[Data | Detail]:
    """What nothing reads. A user's own component, and a template, may read any detail of the data that they need."""
    settings = experiment.settings
    unread: set[Data | Detail] = {kind for kind in Data if kind not in experiment.needs}
    assessment: Any = settings.assessment
    rules = [settings.warm_up, *(() if experiment.open_loop else (settings.hcr,))]
    others = [each for each in (assessment, settings.management, *rules) if each is not None]
    if experiment.extra_needs or not all(is_ours(type(each).__module__) for each in others):
        return frozenset(unread)
    by_rules = frozenset[Data]().union(*(needs_of("hcr", rule) for rule in rules))
    fits, saved = hasattr(assessment, "fit"), getattr(experiment.operating_model, "saved_fit", None)
    reads_fishery = fits or Data.FISHERY in by_rules
    reads_effort = reads_fishery and experiment.world.has_effort
    by_assessment = needs_of("assessment", assessment) | wants_of(assessment, experiment.world)
    if saved and hasattr(assessment, "unread_in"):
        by_assessment -= assessment.unread_in(saved.observations)
    is_read: dict[Data | Detail, bool] = {
        Data.FISHERY: reads_fishery or experiment.first_assessment > 0,  # the catch may stand in for the last TAC
        Data.SURVEYS: Data.SURVEYS in by_assessment | by_rules,
        Detail.AGES: fits,
        Detail.SURVEY_AGES: Data.SURVEYS in by_assessment,
        Detail.EFFORT: reads_fishery,
        Detail.CATCHABILITY: reads_effort or getattr(settings.management, "control", None) == "effort",
        Detail.STATUS_QUO: settings.warm_up is None and experiment.first_tac > 1,
        Detail.BIOLOGY: fits or getattr(assessment, "is_told", False),
    }
    return frozenset(unread | {kind for kind, read in is_read.items() if not read})
