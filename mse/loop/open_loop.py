"""The experiment behind simulated data, in which the warm-up fishes throughout."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from mse.config.build import build
from mse.config.compose import Composed, Composer
from mse.config.defaults import with_stock_defaults
from mse.config.overrides import key_of
from mse.core.adapting import adapted
from mse.core.errors import InputError
from mse.core.findings import Findings
from mse.core.observations import Data
from mse.core.protocols import OperatingModel
from mse.loop.experiment import Experiment, RunSettings


class OpenLoop(NamedTuple):
    composed: Composed
    experiment: Experiment
    reported: Findings  # by its components


def open_loop(composer: Composer, overrides: Sequence[str], needs: Iterable[Data]) -> OpenLoop:
    """With the stock's own warm-up, unless the overrides choose one, set its keys or give it a target."""
    first, extra_needs = composer.compose(overrides), frozenset(needs)
    choices: Mapping[str, str] = {}
    with suppress(InputError), Findings().collecting():  # the whole config raises and reports these in their turn
        choices = adapted(build(first.values["operating_model"], "operating_model"), OperatingModel).default_choices

    def with_choices(lines: list[str]) -> OpenLoop:
        composed = composer.compose([*lines, *overrides]) if lines else first
        with Findings().collecting() as reported:
            return OpenLoop(composed, Experiment(RunSettings.from_config(composed.values), True, extra_needs), reported)

    is_own = "warm_up" in choices and not {"default_target", "hcr.target"} & set(map(key_of, overrides))
    return with_stock_defaults({"warm_up": choices["warm_up"]} if is_own else {}, first, with_choices)
