"""The keys that a configured and a fitted stock share for their seasons and movement."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from mse.core.errors import InputError
from mse.core.layout import Layout
from mse.core.types import Floats
from mse.core.unused_keys import report_no_effect
from operating_models.age_structured import shapes
from operating_models.age_structured.mixing import MAX_SEASONS
from operating_models.age_structured.movement_table import MovementTable
from operating_models.age_structured.space import Space

Seasons = Annotated[int, Ge(1), Le(MAX_SEASONS)]


class SpaceKeys:
    """For a model that has these keys, and `area_shares` and `by_area` under `recruitment`."""

    seasons: int | None
    movement: Path | None
    recruitment: Any

    @cached_property
    def _table(self) -> MovementTable | None:
        return None if self.movement is None else MovementTable.read(self.movement)

    @property
    def _keys_of_place(self) -> list[str]:
        """Those that are given, and that make the fish keep their place."""
        given = self.movement, self.recruitment.area_shares, self.recruitment.by_area
        keys = "movement", "recruitment.area_shares", "recruitment.by_area"
        return [key for key, value in zip(keys, given, strict=True) if value not in (None, False)]

    def _in_seasons(self, mixing: Floats) -> Floats:
        """Mixing (population, season, area, age*), with a season for each of the stock's."""
        count = mixing.shape[1]
        if self.seasons in (None, count):
            return mixing
        if count > 1:
            raise InputError(f"is {self.seasons}, but mixing.by_season has {count}. Make them agree.", "seasons")
        return mixing.repeat(self.seasons or 1, axis=1)

    def _space_of(self, layout: Layout, mixing: Floats, mixes: bool, first_year: int = 1) -> Space:
        """Fish that keep their place. Without a table they follow the mixing if the stock `mixes`, or else stay."""
        populations, seasons, areas, _ = mixing.shape
        if areas == 1:
            for key in self._keys_of_place:
                report_no_effect("has no effect, since there is one area. Give areas too.", key)
            return Space()
        mixing = np.broadcast_to(mixing, (populations, seasons, areas, len(layout.ages)))
        staying, years = np.eye(areas)[..., None] + 0 * mixing[:, :, None], tuple[int, ...]()
        if self._table:
            moves, years = self._table.moves(layout, seasons, first_year)
        else:
            moves = (_as_moves(mixing) if mixes else staying)[None]
        moves = np.where(layout.has_fish[:, None, None, None], moves, staying)
        entry = _entry(self.recruitment.area_shares, layout.recruits(mixing[:, 0].swapaxes(0, 1)))
        return Space(moves, years, entry, self.recruitment.by_area)


def _as_moves(mixing: Floats) -> Floats:
    """Wherever they are, the fish go where the next season has them. After the last, they are a year older."""
    older = mixing[:, :1].take(np.arange(mixing.shape[3]) + 1, axis=3, mode="clip")
    return np.concatenate([mixing[:, 1:], older], axis=1)[:, :, None].repeat(mixing.shape[2], axis=2)


def _entry(given: Any, otherwise: Floats) -> Floats:
    """The shares (area, population) of the recruits."""
    if given is None:
        return otherwise
    (areas, populations), key = otherwise.shape, "recruitment.area_shares"
    rows = given if shapes.is_nested(given) else (given,) * populations
    if len(rows) != populations or any(len(row) != areas or not any(row) for row in rows):
        raise InputError(
            f"needs {areas} values, one for each area and not all 0; or such a list for each population.", key
        )
    return np.transpose(rows) / np.sum(rows, axis=1)
