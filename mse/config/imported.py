"""The assessment and the rule that an imported stock gets where the user names none."""

from collections.abc import Iterable

from mse.config.overrides import key_of
from mse.config.shell import user_path
from mse.core.errors import InputError
from mse.storage.fit_folder import read_manifest

# The root config's own choices were made for lake whitefish. They misjudge the size of most other stocks, and ruin a
# long-lived one.
CHOICES = {"assessment": "asap", "hcr": "fmsy"}
_ALSO_SET_BY = {"default_target": "hcr"}


def is_imported(path: object) -> bool:
    """Whether a path, or each of a list, holds a fit that `mse import` wrote."""
    if isinstance(path, list):
        return bool(path) and all(map(is_imported, path))
    try:
        return isinstance(path, str) and "imported_from" in read_manifest(user_path(path)).get("config", {})
    except (InputError, OSError, TypeError):  # the operating model will say what is wrong
        return False


def choices_for(groups: Iterable[str], given: Iterable[str]) -> list[str]:
    """Overrides for those of the groups of which the user's overrides, or keys, say nothing."""
    roots = {key_of(line).partition(".")[0] for line in given}
    named = {_ALSO_SET_BY.get(root, root) for root in roots}
    return [f"{group}={CHOICES[group]}" for group in groups if group not in named]
