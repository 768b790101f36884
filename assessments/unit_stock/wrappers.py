"""`separate` and `pooled`: any assessment, applied as if there were no mixing."""

from dataclasses import dataclass, is_dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

from assessments.truth import Window
from assessments.unit_stock.joining import join
from assessments.unit_stock.own import fit_each
from assessments.unit_stock.pooling import pool, pool_world
from assessments.unit_stock.splitting import area_biology, area_data, area_layout
from assessments.unit_stock.spreading import Allocation, spread
from mse.core.adapting import adapted
from mse.core.errors import InputError, errors_under
from mse.core.estimate import Estimate
from mse.core.observations import Data, Observations
from mse.core.pattern import RECENT_YEARS
from mse.core.protocols import Assessment, World
from mse.core.unused_keys import report_unused


@dataclass(frozen=True)
class _Wrapper(Assessment):
    model: Assessment  # what is fitted to each unit stock
    # Short for model.recruitment_penalty.
    recruitment_penalty: Literal["none", "lognormal", "random_walk"] | None = None

    needs_mixing: ClassVar[bool] = False
    _dropped: ClassVar[frozenset[Data]] = frozenset()  # the data that the model is never shown

    def __post_init__(self) -> None:
        if self.recruitment_penalty and not (is_dataclass(self.model) and hasattr(self.model, "recruitment_penalty")):
            raise InputError(f"{type(self.model).__name__} has no such setting. Remove it.", "recruitment_penalty")
        if unseen := self.needs & self._dropped:
            raise InputError(
                f"needs {' and '.join(sorted(unseen))} data, which a unit stock does not have. Choose another.", "model"
            )

    @property
    def needs(self) -> frozenset[Data]:
        return frozenset(self._model.needs)

    @property
    def wants(self) -> frozenset[Data]:
        return frozenset(self._model.wants) - self._dropped

    def wants_in(self, world: World) -> frozenset[Data]:
        return frozenset(self._model.wants_in(world)) - self._dropped

    @property
    def window(self) -> int | None:
        return self._model.window

    @property
    def has_ages(self) -> bool:
        return self._model.has_ages

    @property
    def reads_mortality(self) -> bool:
        return self._model.reads_mortality

    @property
    def aic_keys(self) -> tuple[str, ...]:
        return tuple(f"model.{key}" for key in self._model.aic_keys)

    @property
    def inner_model(self) -> Assessment:
        return self.model

    @cached_property
    def _model(self) -> Assessment:
        model: Any = self.model
        if self.recruitment_penalty is not None:
            model = replace(model, recruitment_penalty=type(model.recruitment_penalty)(self.recruitment_penalty))
        return adapted(model, Assessment, key="model")

    def _check_model(self, world: World) -> None:
        with errors_under("model", unless=("operating_model",)):
            self._model.check(world)


@dataclass(frozen=True)
class Separate(_Wrapper):
    """One unit-stock fit to each area's data. The estimate has converged only if all of them have."""

    _dropped = frozenset({Data.ORIGIN, Data.TAGS, Data.MARKS})

    def check(self, world: World) -> None:
        layout = world.layout
        for area in sorted(set(layout.fleet_area)):
            biology = area_biology(world.biology, layout, area)
            self._check_model(replace(world, layout=area_layout(layout, area), biology=biology))

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        if observations.by_area:
            return fit_each([self._model], observations, previous)
        layout, fishery = observations.layout, observations.fishery
        fished = [] if fishery is None else layout.fleet_area[(fishery.catch > 0).any(axis=0)].tolist()
        if not fished:
            raise InputError("No area has a catch in the years fitted. Give catch data, or fit more years.")
        starts = previous.warm_start if previous and previous.warm_start else {}
        fits = {}
        for area in sorted(set(fished)):
            try:
                fits[area] = self._model.fit(area_data(observations, area), starts.get(area))
            except InputError as error:
                raise InputError(f"In area {layout.areas[area]}: {error}") from error
        return join(fits, observations)


@dataclass(frozen=True)
class Pooled(_Wrapper):
    """One unit-stock fit to the data of all areas, shared out among them."""

    allocation: Allocation = Allocation.CPUE  # what an area's share is in proportion to
    allocation_years: Window = RECENT_YEARS  # open years averaged for it

    _dropped = frozenset({Data.ORIGIN})

    def check(self, world: World) -> None:
        if self.allocation == Allocation.EQUAL:
            report_unused(self, "while allocation is equal", "allocation_years")
        self._check_model(pool_world(world))

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        pooled = self._model.fit(pool(observations), previous.warm_start if previous else None)
        return replace(spread(pooled, observations, self.allocation, self.allocation_years), warm_start=pooled)
