"""What a TAC is called. It limits landings, which are the whole catch only where nothing is discarded."""

from mse.core.observations import Observations
from mse.core.saved_fit import SavedFit

LANDINGS, CATCH = "landings", "catch"


def tac_covers(observations: Observations, fit: SavedFit | None) -> str:
    """The word for what a TAC, `last_tac` and `management.known_catch` count."""
    stated = observations.fishery.discards if observations.fishery else None
    fitted = fit.estimate.sampling.discard_share if fit else None
    discarded = any(values is not None and (values > 0).any() for values in (stated, fitted))
    return LANDINGS if discarded or _may_hide_discards(observations, fit) else CATCH


def landings_notes(observations: Observations, fit: SavedFit | None) -> list[str]:
    """For the assumptions of advice."""
    if tac_covers(observations, fit) == CATCH:
        return []
    note = "The TAC, last_tac and management.known_catch are landings, so they do not include discards."
    if fit is None:
        return [note]
    if fit.estimate.sampling.discard_share is None:
        return [f"{note} This fit does not record the discards, so the catch options give no total catch."]
    return [f"{note} The share that is discarded at each age stays as in {fit.estimate.years[-1]}, and F includes it."]


def _may_hide_discards(observations: Observations, fit: SavedFit | None) -> bool:
    """Lowestoft files are kept as the weight landed per fish caught. Only a note says that all are landed."""
    if observations.source is None or observations.source.format != "sam":
        return False
    return not (fit and any("all fish are landed" in note for note in fit.notes))
