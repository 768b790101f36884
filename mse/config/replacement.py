"""Which settings still apply when a component is replaced by another choice, a `_target_` or an object.

Settings that were written for the old component are ignored where they do not suit the new one. What the user sets
directly is never dropped in silence: it acts, or they are told that it cannot.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from hydra.core.override_parser.types import Override

from mse.config.build import TARGET, has_key, locate
from mse.config.layers import Layer, merged, node_at, without

PRESETS = ("experiment", "case")
_PROCEDURE = ("assessment", "hcr", "management", "warm_up")  # a preset's file keeps its operating model's keys


def suited(
    layers: Sequence[Layer],
    preset: Sequence[Override],
    given: Sequence[Override],
    chosen: Collection[str],
    objects: Mapping[str, Any],
    cases_assessment: Callable[[], Any],
) -> tuple[list[Layer], Sequence[Override]]:
    """The layers, and the `preset` of an experiment's grid, without the settings to be ignored.

    The user has `given` the other overrides, and has named a choice for the `chosen` groups.
    """
    tree, layers = merged(layers, [*preset, *given]), list(layers)
    named = {override.key_or_group for override in given}
    for key in dict.fromkeys([*filter(lambda name: isinstance(name, str), tree), *objects]):
        group, target = key.partition(".")[0], node_at(tree, f"{key}.{TARGET}")
        by_user = key in objects or key in chosen or f"{key}.{TARGET}" in named
        own_targets = {str(node_at(layer.values, f"{key}.{TARGET}")) for layer in layers if layer.group == group}
        retargeted = bool(own_targets - {"None"}) and str(target) not in own_targets
        if not (by_user or retargeted) or "${" in str(target):
            continue
        new = objects[key] if key in objects else target and locate(target, key)
        presets_yield = by_user and key in _PROCEDURE and (bool(new) or tree.get(key) is None or key in chosen)
        for place, layer in enumerate(layers):
            if layer.group == group and key in objects:
                layers[place] = replace(layer, values=without(layer.values, key))  # an object brings its own values
            elif layer.group == "case" and key == "assessment" and by_user and _differ(new, cases_assessment()):
                layers[place] = replace(layer, values=without(layer.values, key))  # they describe the case's own model
            elif (layer.group == group and retargeted) or (layer.group in PRESETS and presets_yield):
                layers[place] = _with_keys_of(new, key, layer)
        if presets_yield or (by_user and key == "operating_model"):
            preset = [override for override in preset if _suits(new, key, override.key_or_group)]
    return layers, preset


def _with_keys_of(component: Any, key: str, layer: Layer) -> Layer:
    node, values = node_at(layer.values, key), layer.values
    if isinstance(node, dict) and not component:
        return replace(layer, values=without(values, key))
    for name in node if isinstance(node, dict) else ():
        if not _suits(component, key, f"{key}.{name}"):
            values = without(values, f"{key}.{name}")
    return replace(layer, values=values)


def _suits(component: Any, key: str, setting: str) -> bool:
    """Whether a dotted key is one that the component at `key` has, or is nothing to do with it."""
    if not setting.startswith(f"{key}."):
        return True
    name = setting.removeprefix(f"{key}.").partition(".")[0]
    return bool(component) and (name == TARGET or has_key(component, name))


def _differ(component: Any, target: Any) -> bool:
    cls = component if isinstance(component, type) else type(component)
    return target is None or not issubclass(cls, locate(target, "assessment"))
