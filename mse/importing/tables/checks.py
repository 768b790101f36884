"""What tables state twice, and the likely cause where the two differ."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mse.core.arrays import ratio, ratio_or
from mse.core.estimate import Estimate
from mse.core.plausibility import catch_at_age
from mse.core.types import Floats
from mse.importing.history import dead_tonnes, landed_numbers, landed_tonnes, survival_check
from mse.importing.stock import Check
from mse.importing.tables.biology import TableBiology
from mse.importing.tables.grids import Grids
from mse.readers.vocabulary import tonnes_in

TOLERANCE = 0.02  # allows for rounded tables

_RESIDUALS = "The differences have both signs, as where a model does not fit the catch exactly. Its N and F are used."
_NO_DISCARDS = (
    "If the rest of the catch is discarded, add the numbers at age of two of the catch, landings and discards. Without "
    "them, all counts as landed and the TAC is too high."
)
_CAUSES = {
    "ssb": "Check maturity, the stock weights and the time of spawning.",
    "stock": "Check the stock weights, and whether that total has all ages at the start of the year.",
    "catch": "Check the catch weights, and whether that catch lacks discards or unreported fish that F includes.",
    "landings": "Check the weights and numbers of the landings, and whether F includes unreported fish.",
    "discards": "Check the weights and numbers of the discards.",
    "catch.n": "Check that N, F and M come from one run, and whether F includes fish that this catch lacks.",
}
_GIVE_WAY = {
    "catch.wt": "The catch weights are not the mean of those of the landings and discards, which are the ones used.",
    "harvest": "The slot harvest is not the sum of fleet.harvest, which is the one used.",
}
_NOT_SURVIVORS = "The numbers do not follow from F and M. Check that all come from one run, and the plus group."
_PROCESS_ERROR = (
    "The differences have both signs, as in a state-space model, or in rounded tables. The future "
    "has no such error in survival unless the tables give survival.sd."
)
_TOTALS: tuple[tuple[str, str, str, Callable[[Estimate], Floats]], ...] = (  # each in tonnes (year, unit)
    ("ssb", "ssb", "Past SSB", lambda stock: stock.ssb * (tonnes_in(stock.biology.ssb_unit) or 1.0)),
    ("biomass", "stock", "Past biomass", lambda stock: (stock.numbers * stock.biology.weight).sum(axis=2)),
    ("dead_catch", "catch", "Past dead catch", dead_tonnes),
    ("retained_catch", "landings", "Past retained catch", landed_tonnes),
    ("discarded_catch", "discards", "Past discarded catch", lambda stock: dead_tonnes(stock) - landed_tonnes(stock)),
)


class TableChecks:
    """Within the `first` iteration, since the medians of several need not agree with each other.

    An SSB or a biomass that is given once for all iterations is compared with the `central` estimate instead.
    """

    def __init__(self, grids: Grids, biology: TableBiology, first: Estimate, central: Estimate) -> None:
        self._grids, self._biology, self._estimate, self._central = grids, biology, first, central
        self._killed, self._has_discards = catch_at_age(first), first.biology.has_discards

    def checks(self) -> dict[str, Check]:
        estimate, checks = self._estimate, {}
        for name, slot, label, ours, theirs in (*self._totals(), *self._at_age()):
            if (known := theirs > 0).any():
                check = Check(label, ours[known], theirs[known], TOLERANCE, "", estimate.years[known])
                checks[name] = replace(check, reason=self._cause(slot, check.ours / check.theirs))
        survivors = survival_check(estimate, _NOT_SURVIVORS, TOLERANCE)
        if _scatters(ratio_or(survivors.ours, survivors.theirs, 1.0)):
            survivors = replace(survivors, reason=_PROCESS_ERROR, warns=estimate.sampling.process_error is None)
        return checks | {"survivors": survivors}

    def _totals(self) -> Iterator[tuple[str, str, str, Floats, Floats]]:
        """The check's name, the slot, a label, and ours and theirs (year,)."""
        for name, slot, label, parts_of in _TOTALS:
            given = self._grids.slots.first(slot)
            if given and given.is_total:
                theirs = self._grids.summed(given, ages=False) * (tonnes_in(given.units) or 1.0)
                stock = self._central if len(theirs) == 1 and slot in ("ssb", "stock") else self._estimate
                yield name, slot, label, parts_of(stock).sum(axis=1), theirs[0]

    def _at_age(self) -> Iterator[tuple[str, str, str, Floats, Floats]]:
        """Numbers are compared as tonnes at the same weights, over the ages that both have."""
        grids, estimate, killed = self._grids, self._estimate, self._killed
        tonnes = killed * (estimate.biology.catch_weight + estimate.biology.discard_weight)
        if slot := grids.slots.first("catch.n", "landings.n"):
            ours = (killed if slot.name == "catch.n" else landed_numbers(estimate)).sum(axis=1)
            theirs = grids.summed(slot, ages=True)[0] * self._biology.as_numbers(slot)
            weight = ratio(tonnes.sum(axis=1), killed.sum(axis=1)) * np.isfinite(theirs)
            totals = (np.nansum(numbers * weight, axis=1) for numbers in (ours, theirs))
            yield "catch_at_age", slot.name, "The catch at age from N and F, in weight,", next(totals), next(totals)
        if "fleet.harvest" in grids.slots and (slot := grids.slots.first("harvest")):
            theirs = np.nansum(grids.summed(slot, ages=True)[0], axis=1)
            yield "f", "harvest", "The fleets' F", estimate.fishing_mortality.sum(axis=(1, 2)), theirs
        if (stated := self._biology.stated_catch_weight) is not None:
            theirs = (killed * stated[0, :-1]).sum(axis=(1, 2))
            yield "catch_weight", "catch.wt", "The weight of landings and discards", tonnes.sum(axis=(1, 2)), theirs

    def _cause(self, slot: str, ratios: Floats) -> str:
        """From ours over theirs (year,)."""
        if slot in _GIVE_WAY:
            return _GIVE_WAY[slot]
        if not 0.2 < np.median(ratios) < 5 and slot != "discards":
            return "So large a factor points to the units. State them, or set numbers_unit= and weight_unit=."
        if slot in ("landings", "landings.n", "discards") and not self._has_discards and not _scatters(ratios):
            return _NO_DISCARDS
        if slot not in ("ssb", "stock") and _scatters(ratios):
            return _RESIDUALS
        return _CAUSES.get(slot, _CAUSES["landings"])


def _scatters(ratios: Floats) -> bool:
    """Whether ratios (year,) lie on both sides of 1, rather than being biased."""
    return bool(min((ratios > 1 + 1e-4).mean(), (ratios < 1 - 1e-4).mean()) >= 0.15)
