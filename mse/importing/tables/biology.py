"""The biology that tables give. Arrays are (iteration, year, unit, age), with one more year than the history."""

from collections.abc import Callable

import numpy as np

from mse.core.arrays import ratio_or
from mse.core.biology import Biology
from mse.core.findings import note
from mse.core.types import Floats
from mse.importing.history import carried_on
from mse.importing.tables.grids import Grids, of_iteration
from mse.readers.entries import Entries
from mse.readers.stock.biology import mixed_weight
from mse.readers.vocabulary import fish_in, tonnes_in

_MOST_MATURITY = 5.0  # it may carry the growth from 1 January to spawning, but it is not a percentage
_ROUNDING = 1e-3  # a share of the catch that is no discard, where it is the catch less the landings
_PARTS = ("catch", "landings", "discards")
_MAY_GO_ON = ("m", "mat", "fec", "stock.wt", "catch.wt", "landings.wt", "fleet.landings.wt")


class TableBiology:
    def __init__(self, grids: Grids, numbers_unit: float | None, weight_unit: str | None, ssb_unit: str | None) -> None:
        self._grids, self._slots, slots = grids, grids.slots, grids.slots
        self.stated_catch_weight: Floats | None = None  # where the landings' and the discards' give it too
        weight, natural = slots.required("weight", "stock.wt"), slots.required("natural mortality", "m")
        self._fish = numbers_unit or _in_unit(grids.numbers, fish_in)
        self._given_weight = tonnes_in(weight_unit or "")
        stated_weight = self._given_weight or _in_unit(weight, tonnes_in)
        self._usual_weight = stated_weight or 1 / (self._fish or 1.0)
        self.has_units = bool(self._fish and stated_weight)
        ssb = slots.first("ssb", "fec")
        is_stated = "ssb" in slots and "fec" in slots  # otherwise a weight is converted to tonnes
        own_unit = ssb.units if ssb and (is_stated or not tonnes_in(ssb.units)) else ""
        self._ssb_unit = ssb_unit or own_unit or ("eggs" if "fec" in slots else "t")

        natural.refuse(natural.values == 0, "cannot be used. Give a yearly rate above zero, such as 0.2.")
        self._natural, self._mixing = grids.filled(natural, "area"), self._read_mixing()
        self._weight = self._tonnes(weight, "population")
        self._spawning_time, self._fecundity = self._read_spawning()
        mature = slots.first("mat.share", "mat")  # mat may also carry the growth until spawning
        self._maturity = grids.filled(mature, "population").clip(max=1) if mature else None
        self._discard_share = self._read_discard_share()
        self._landed, self._discarded = self._read_catch_weights()
        following = int(grids.years[-1]) + 1
        self._goes_on = any(following in slot.labels("year") for slot in slots.all() if slot.name in _MAY_GO_ON)
        if self._goes_on:
            self._slots.findings.add(
                note("assumed_future", f"The future has the biology that the tables give for {following}.")
            )

    def past(self, iteration: int) -> Biology:
        return self._whole(iteration).during(slice(-1))

    def future(self, iteration: int) -> Biology | None:
        """None if the tables end with the history."""
        return self._whole(iteration).during(slice(-1, None)) if self._goes_on else None

    def as_numbers(self, slot: Entries) -> float:
        """The factor that puts a count in the unit of the stock's numbers."""
        own, stock = fish_in(slot.units), fish_in(self._grids.numbers.units) or self._fish
        return own / stock if own and stock else 1.0

    def _whole(self, iteration: int) -> Biology:
        arrays = self._natural, self._mixing, self._weight, self._fecundity, self._landed, self._spawning_time
        natural, mixing, weight, fecundity, landed, times = (of_iteration(iteration, values) for values in arrays)
        by_age = times if np.ptp(times) > 1e-9 else None
        return Biology(
            natural,
            mixing,
            weight,
            fecundity,
            landed,
            float(times[-1].mean()),
            self._ssb_unit,
            spawning_time_at_age=by_age,
            maturity=None if self._maturity is None else of_iteration(iteration, self._maturity),
            discard_share=of_iteration(iteration, self._discard_share) if self._discard_share.any() else None,
            discard_weight=of_iteration(iteration, self._discarded),
        )

    def _tonnes(self, slot: Entries, unit: str, otherwise: Floats | None = None) -> Floats:
        """Tonnes for each unit of the numbers. Units that are not stated are those that make the product tonnes."""
        tonnes = self._given_weight or _in_unit(slot, tonnes_in) or self._usual_weight
        factor = tonnes * (self._fish or 1 / self._usual_weight)
        return factor * self._grids.filled(slot, unit, None if otherwise is None else otherwise / factor)

    def _read_mixing(self) -> Floats:
        grids, slot = self._grids, self._slots.first("mixing")
        if slot is None:
            return np.tile(np.eye(len(grids.layout.areas)), (1, len(grids.years) + 1, 1, 1))
        shares = grids.filled(slot, "mixing", np.zeros(1))
        if not np.allclose(shares.sum(axis=3), 1, atol=0.01):
            raise slot.table.error(None, None, "a population's shares of the areas do not sum to 1. Make them do so.")
        return shares / shares.sum(axis=3, keepdims=True)

    def _read_spawning(self) -> tuple[Floats, Floats]:
        """The time (iteration, year, age) is that of F. Where M's is another, fecundity takes up the difference."""
        grids, slots = self._grids, self._slots
        per_spawner = slots.first("fec")
        maturity = slots.first("mat") if per_spawner else slots.required("maturity", "mat")
        fecundity = grids.filled(per_spawner, "population") if per_spawner else self._weight
        if maturity:
            is_percentage = (maturity.values > _MOST_MATURITY) & (self._ssb_unit == "t")
            maturity.refuse(is_percentage, "is not a share. Give it from 0 to 1.")
            fecundity = fecundity * grids.filled(maturity, "population")
        timings = [slot for slot in map(slots.first, ("harvest.spwn", "m.spwn")) if slot]
        if not timings:
            self._slots.findings.add(
                note("filled_in", "SSB is taken at the start of the year. For another time, add a spawning_time table.")
            )
            return np.zeros((1, len(grids.years) + 1, len(grids.layout.ages))), fecundity
        of_f, of_m = (grids.filled(timings[place], "area")[:, :, :1] for place in (0, -1))
        return of_f[:, :, 0], fecundity * np.exp((of_f - of_m) * (self._mixing @ self._natural))

    def _read_discard_share(self) -> Floats:
        """Of the fish killed, from any two of the catch, landings and discards. A gap has the year before's share."""
        grids, slots = self._grids, self._slots
        if slot := slots.first("discards.share"):
            return grids.filled(slot, "fleet", np.zeros(1))
        years, given = [*grids.years, grids.years[-1] + 1], [slots.first(f"{part}.n") for part in _PARTS]
        unknown = np.full((1, len(years), len(grids.layout.gears), len(grids.layout.ages)), np.nan)
        whole, kept, dropped = np.broadcast_arrays(
            *(grids.sparse(slot, "fleet", years) * self.as_numbers(slot) if slot else unknown for slot in given)
        )
        if (dropped > 0).any() and np.isnan(whole).all() and np.isnan(kept).all():
            slots.leave_out(
                "discards.n is not used, since the tables have neither the landings nor the catch in numbers. All of "
                "the catch counts as landed, so the TAC is too high. Add one of them."
            )
        dropped = np.where(np.isnan(dropped), (whole - kept) * (whole - kept > _ROUNDING * whole), dropped)
        kept = np.where(np.isnan(kept), (whole - dropped).clip(min=0), kept)
        # An age that is left empty, in a year with other values, has no fish.
        kept, dropped = (
            np.where(np.isnan(part).all(axis=3, keepdims=True), np.nan, np.nan_to_num(part)) for part in (kept, dropped)
        )
        return np.nan_to_num(carried_on(ratio_or(dropped, kept + dropped, np.nan)))

    def _read_catch_weights(self) -> tuple[Floats, Floats]:
        """The tonnes landed, and discarded, for each fish killed."""
        slots, iterations = self._slots, range(max(len(self._weight), len(self._mixing)))
        in_areas = [
            mixed_weight(of_iteration(own, self._weight), of_iteration(own, self._mixing)) for own in iterations
        ]
        caught = np.stack(in_areas)[:, :, self._grids.layout.fleet_area]
        if slot := slots.first("catch.wt"):
            caught = self._tonnes(slot, "fleet", caught)
        elif not slots.first("fleet.landings.wt", "landings.wt"):
            self._slots.findings.add(
                note("filled_in", "There are no catch weights, so the stock weights are used for the catch.")
            )

        def weight_of(part: str) -> Floats:
            """FLR's own slots have a zero where nothing was weighed."""
            if slot := slots.first(f"fleet.{part}.wt"):
                return self._tonnes(slot, "fleet", caught)
            own = self._tonnes(slot, "fleet", caught) if (slot := slots.first(f"{part}.wt")) else caught
            return np.where(own > 0, own, caught)

        share = self._discard_share
        landed, discarded = (1 - share) * weight_of("landings"), share * weight_of("discards")
        if "catch.wt" not in slots or "discards.share" in slots:
            return landed, discarded
        if "landings.wt" in slots and ("discards.wt" in slots or not share.any()):
            self.stated_catch_weight = caught
        elif "landings.wt" in slots:  # the part without weights is the rest of the catch
            discarded = (caught - landed).clip(min=0) * (share > 0)
        elif "discards.wt" in slots:
            landed = (caught - discarded).clip(min=0) * (share < 1)
        return landed, discarded


def _in_unit(slot: Entries, size_of: Callable[[str], float | None]) -> float | None:
    """The size of a quantity's unit, if it states one."""
    if slot.units and not size_of(slot.units):
        known = "1, 1000 or 1e6" if size_of is fish_in else "t, kg, g or lb"
        raise slot.table.error(None, None, f"{slot.name} is in '{slot.units}', which is not known. Use {known}.")
    return size_of(slot.units)
