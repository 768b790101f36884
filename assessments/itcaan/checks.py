"""Refusals of models that the data cannot identify."""

import numpy as np

from assessments.itcaan.settings import Conditioning, Settings
from mse.core.biology import Biology
from mse.core.errors import InputError
from mse.core.layout import Layout
from mse.core.observations import Observations
from mse.core.types import Floats

MIN_YEARS = 5
AVERAGED_OVER = 3  # the years whose mean stands for the last recruitments


def check_structure(settings: Settings, layout: Layout, biology: Biology) -> None:
    """What can be told without any data."""
    populations, areas = len(layout.populations), len(layout.areas)
    if len(layout.ages) < 2:
        raise InputError("ITCAAN follows year classes, so it needs two ages or more.")
    if not settings.origin:
        given = biology.mixing.reshape(-1, populations, areas).swapaxes(0, 1).reshape(populations, -1)
        if populations > (areas if settings.movement.estimate else np.linalg.matrix_rank(given)):
            raise InputError(
                f"the {populations} populations cannot be told apart by where they are caught, since they outnumber "
                "the areas or spread over them alike. Set this to true, with data on origin.",
                "origin",
            )
    if settings.movement.estimate and settings.movement.shared and populations != areas:
        raise InputError("one stay rate needs a home area for each population. Set it to false.", "movement.shared")
    if settings.flat_from_age is not None and not layout.ages[0] <= settings.flat_from_age <= layout.ages[-1]:
        raise InputError(f"must be an age from {layout.ages[0]} to {layout.ages[-1]}.", "flat_from_age")
    for place, entry in enumerate(settings.sources):
        if unknown := set(entry.block_ages or ()) - set(layout.ages.tolist()):
            fix = f"Give ages from {layout.ages[0]} to {layout.ages[-1]}."
            raise InputError(f"has no age {min(unknown)} in the data. {fix}", f"sources[{place}].block_ages")
    if settings.window is not None:
        _check_years(settings, settings.window)


def check_recoveries(settings: Settings, layout: Layout, recovered: Floats, lack: str) -> None:
    """The rates that only tags identify, given how many were recovered from each population."""
    enough = recovered.any() if settings.movement.shared else recovered.all()
    if settings.movement.estimate and len(layout.areas) > 1 and not settings.origin and not enough:
        whose = f" from population {layout.populations[recovered.argmin()]}" if recovered.any() else ""
        raise InputError(
            f"{lack}{whose}, so movement cannot be estimated. Add tags, or set this to false to use the mixing "
            "given with the data.",
            "movement.estimate",
        )
    if settings.natural_mortality.estimate and settings.natural_mortality_sd is None and not recovered.any():
        raise InputError(
            f"{lack}, so natural deaths cannot be told from fishing. Add tags, give natural_mortality_sd, or set "
            "this to false.",
            "natural_mortality.estimate",
        )


def check_data(settings: Settings, observations: Observations) -> None:
    fishery = observations.fishery
    _check_years(settings, len(observations.years))
    if fishery is None or not (fishery.catch > 0).any():
        raise InputError("these years have no catch, so nothing sets the size of the stock. Fit years with a fishery.")
    if not fishery.composition.any():
        raise InputError("the catch has no age samples, so year classes cannot be followed. Add age compositions.")
    if settings.origin and (fishery.origin is None or not fishery.origin.any()):
        raise InputError("is true, but no sample has its origin read. Add such samples, or set it to false.", "origin")
    _check_tags(settings, observations)


def _check_years(settings: Settings, years: int) -> None:
    if years < MIN_YEARS:
        raise InputError(f"ITCAAN needs {MIN_YEARS} years of data or more, and has {years}.")
    if settings.averaged_recruitments > years - AVERAGED_OVER:
        raise InputError(f"must be {years - AVERAGED_OVER} or less with {years} years.", "averaged_recruitments")


def _check_tags(settings: Settings, observations: Observations) -> None:
    layout, tags = observations.layout, observations.tags
    recovered = np.zeros(len(layout.populations))
    if tags is not None:
        np.add.at(recovered, tags.population, np.nansum(tags.recoveries, axis=(1, 2)))
    lack = "no tags were recovered" if tags is not None and tags.releases.any() else "no tags were released"
    check_recoveries(settings, layout, recovered, lack)
    if tags is None or not tags.releases[~tags.high_reward].any():
        return
    reporting = settings.reporting
    stated = reporting.value is not None or (tags.reporting is not None and np.isfinite(tags.reporting).all())
    if not reporting.estimate and not stated and settings.tag_likelihood is Conditioning.RELEASE:
        raise InputError("reporting is fixed, but the data lack its rates. Give one here.", "reporting.value")
