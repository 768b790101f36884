"""What a piece of advice rests on, in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.config.build import TARGET
from mse.config.describe import flattened
from mse.core.types import Floats
from mse.fitting.job import Job
from mse.results.fit import Fit

_LIMITS = ("max_change", "max_decrease", "floor", "cap", "fleet_shares")


def assumptions(job: Job, fit: Fit | None, year: int, draws: int) -> tuple[str, ...]:
    """`draws` is how many gave the interval."""
    years, management = job.observations.years, job.config["management"]
    limits = {key: management[key] for key in _LIMITS if management.get(key) is not None}
    last = "as given" if job.settings.last_tac is not None else f"the catch of {years[-1]}, unless you give last_tac="
    lines = [
        f"Data for {years[0]}-{years[-1]} set the TAC of {year} (management.lag={job.settings.management.lag}).",
        f"Rule: {_component(job.config['hcr'], job.choices.get('hcr'))}.",
        f"Limits on the TAC: {_listed(limits) or 'none'}. The last TAC is {last}.",
    ]
    if fit is None:
        return (*lines, "The rule reads the data itself, so there is no assessment and no interval.")
    return (*lines, *_of_the_fit(job, fit), _of_the_interval(job, draws), *fit.details.notes)


def _of_the_fit(job: Job, fit: Fit) -> list[str]:
    estimate, species = fit.estimate, fit.config.get("species")
    source = f"species={species['operating_model']}, where the tables give none" if species else "the data"
    name = _component(fit.config["assessment"], job.choices.get("assessment"), False)
    lines = [
        f"Assessment: {name}{f', as saved by `{fit.command}`' if job.saved else ''}. {fit.verdict}",
        f"Biology is from {source}. Natural mortality is {_range(estimate.biology.natural_mortality[-1])} a year.",
    ]
    if projection := job.config["management"].get("projection"):
        lines.append(
            f"After {estimate.years[-1]}, mortality is the mean of the last {projection['mortality_years']} years, "
            f"and recruitment that of the last {projection['recruitment_years']}."
        )
    if len(estimate.layout.populations) > 1:
        shares = _range(estimate.biology.mixing[-1].max(axis=1))
        lines.append(f"Mixing goes on as it was: a population's share in its main area is {shares}.")
    if estimate.stock_recruit is None:
        lines.append("Reference points rest on a Beverton-Holt curve fitted afterwards to the estimates.")
    if rho := fit.mohns_rho.get("ssb"):
        lines.append(f"Mohn's rho for SSB is {_range(np.array(list(rho.values())))}; the TAC is not adjusted for it.")
    return lines


def _of_the_interval(job: Job, draws: int) -> str:
    if not draws:
        return "There is no interval: the fit has too few parameter draws (draws=), or no covariance to draw them from."
    return (
        f"The interval holds the middle {job.settings.coverage:.0%} of the TACs from {draws} draws of the parameters. "
        "It leaves out future recruitment, and errors in the model and in what it takes as known."
    )


def _component(node: Mapping[str, Any], choice: str | None, with_settings: bool = True) -> str:
    name = choice or str(node[TARGET]).rpartition(".")[2]
    settings = _listed({key: value for key, value in flattened(node) if key != TARGET and value is not None})
    return f"{name} ({settings})" if settings and with_settings else name


def _listed(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in settings.items())


def _range(values: Floats) -> str:
    low, high = f"{values.min():.3g}", f"{values.max():.3g}"
    return low if low == high else f"{low} to {high}"
