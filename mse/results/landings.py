"""What a TAC is called. Its landings are the whole catch only where nothing is discarded."""

from mse.core.conditions import CatchUnit
from mse.core.observations import Observations
from mse.core.saved_fit import SavedFit

LANDINGS, CATCH = "landings", "catch"


def tac_covers(observations: Observations, fit: SavedFit | None, unit: CatchUnit = CatchUnit.WEIGHT) -> str:
    """The word for what a TAC, `last_tac` and `management.known_catch` count."""
    if unit.with_discards:
        return CATCH
    stated = observations.fishery.discards if observations.fishery else None
    fitted = fit.estimate.biology.discard_share if fit else None
    discarded = any(
        values is not None and (values > 0).any() for values in (stated, fitted, observations.biology.discard_share)
    )
    return LANDINGS if discarded or (fit and _may_hide_discards(fit)) else CATCH


def landings_notes(observations: Observations, fit: SavedFit | None, unit: CatchUnit, years: str) -> list[str]:
    """For the assumptions of advice. `years` are those of the discarded share."""
    if tac_covers(observations, fit) == CATCH:
        return []
    counted = "total catch, so they include" if unit.with_discards else "landings, so they do not include"
    note = f"The TAC, last_tac and management.known_catch are {counted} discards."
    if fit is None:
        return [note]
    if not fit.estimate.biology.has_discards:
        return [f"{note} This fit does not record the discards, so the catch options give no total catch."]
    return [f"{note} The share that is discarded at each age stays as in {years}, and F includes it."]


def _may_hide_discards(fit: SavedFit) -> bool:
    """Release 0.2 kept only the weight landed per fish caught of Lowestoft files, with a note if all were landed."""
    notes = " ".join(fit.notes) if fit.versions.get("fishmse") == "0.1.0" else ""
    return "Lowestoft files" in notes and "all fish are landed" not in notes
