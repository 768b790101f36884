"""The data beside the fit, and what the user should know of it."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from assessments.inference import fitted_composition, fitted_series
from assessments.inference.diagnostics import listing
from assessments.itcaan.kernels.arrays import Term
from assessments.itcaan.results import Results, expected_reports
from assessments.itcaan.settings import Settings
from assessments.likelihood.multinomial import TINY
from mse.core.estimate import FittedComposition, FittedSeries
from mse.core.findings import note, warning
from mse.core.types import Floats

MOST_EXCESS = 1.6  # of the steps of catchability, beyond which the ratio of variances is clearly wrong


class Diagnostics:
    def __init__(self, results: Results) -> None:
        self._results, self._layout, self._sources = results, results.observations.layout, results.sources
        self._slots, _, self._samples, self._tags, _ = results.arrays
        self._values, self._state, self._seen = results.state.values, results.state, results.state.seen
        seen = (self._seen * self._samples.total_weight).sum(axis=2)
        self._totals = (
            np.exp(self._values[self._slots.scale]) * seen ** self._values[self._slots.power]
        )  # (year, source)
        self._sd = np.exp(self._values[self._slots.sd] + self._samples.sd_shift)

    def _named(self) -> Iterator[tuple[int, str, str]]:
        """Each source's place, kind and name."""
        for source, name in enumerate(self._sources.names):
            yield source, "catch" if source < self._sources.fleets else "index", name

    def predictions(self) -> Iterator[FittedSeries | FittedComposition]:
        samples, predicted, sd = self._samples, self._totals, self._sd
        observed = np.exp(samples.log_total)
        in_class = samples.counted_as[:, :, None] == np.arange(samples.counts.shape[2])  # (source, age, age counted)
        counts, expected = samples.counts, np.einsum("ysa,sac->ysc", self._seen * samples.count_weight, in_class)
        for source, kind, name in self._named():
            if np.isfinite(observed[:, source]).any():
                yield fitted_series(kind, name, observed[:, source], predicted[:, source], sd[:, source])
            if counts[:, source].any() and self._sources.ages_seen[source].sum() > 1:
                yield fitted_composition(kind, name, counts[:, source], expected[:, source])
        yield from self._tag_series()
        yield from self._origins()

    def _tag_series(self) -> Iterator[FittedSeries]:
        """Each population's tags by the year in which a fleet reported them, with Pearson residuals."""
        tags = self._tags
        known = ~np.isnan(tags.recoveries)
        observed = np.where(known, tags.recoveries, 0)
        expected = expected_reports(self._state, tags, self._samples.strata.area) * known
        if tags.on_recoveries:
            expected *= (observed.sum(axis=(1, 2)) / np.maximum(expected.sum(axis=(1, 2)), TINY))[:, None, None]
        for population in np.unique(tags.population):
            own = tags.population == population
            counts, means = observed[own].sum(axis=0), expected[own].sum(axis=0)
            residual = (counts - means) / np.sqrt(np.where(means > 0, means, np.nan))
            counts[~known[own].any(axis=0)] = np.nan
            for fleet, name in enumerate(self._layout.fleets):
                route = f"{self._layout.populations[population]}>{name}"
                yield FittedSeries("tags", route, counts[:, fleet], means[:, fleet], residual[:, fleet])

    def _origins(self) -> Iterator[FittedComposition]:
        """The fish of each age that were read as each population, given how many of that age were read."""
        origin, state = self._samples.origin, self._state
        for fleet in np.flatnonzero(origin.any(axis=(0, 2, 3))):
            there = state.numbers * state.mixing[:, :, self._samples.strata.area[fleet], None]
            read = (there.swapaxes(1, 2) @ self._samples.misreading).reshape(-1, origin.shape[3])
            fit = fitted_composition("origin", "", origin[:, fleet].reshape(read.shape), read)
            for place, population in enumerate(self._layout.populations):
                observed, predicted, residual = (
                    part[:, place].reshape(len(origin), -1) for part in (fit.observed, fit.predicted, fit.residual)
                )
                yield FittedComposition(
                    "origin", f"{population}>{self._layout.fleets[fleet]}", observed, predicted, residual
                )

    def selectivity(self) -> dict[str, dict[str, Floats]]:
        """Each source's curve, or one for each block of years."""
        slots, years = self._slots.selectivity, self._results.observations.years
        titles: dict[str, dict[str, Floats]] = {}
        for source, kind, name in self._named():
            curves = titles.setdefault("Selectivity" if kind == "catch" else "Survey selectivity", {})
            changes = (np.flatnonzero((slots[1:, source] != slots[:-1, source]).any(axis=1)) + 1).tolist()
            for first, stop in itertools.pairwise([0, *changes, len(years)]):
                curve = np.exp(self._values[slots[first, source]]) * self._sources.ages_seen[source]
                curves[f"{name}, {years[first]} to {years[stop - 1]}" if changes else name] = curve / curve.max()
        return titles

    def notes(self, settings: Settings) -> Iterator[str]:
        """The assumptions that the data forced, and the data left out."""
        sources, observations, slots = self._sources, self._results.observations, self._slots.selectivity
        names, fished = np.array(sources.names), sources.fished
        fleets, has_blocks = (
            names[: sources.fleets],
            np.array([bool(own.selectivity_blocks) for own in sources.treatments]),
        )
        listed = {
            "Selectivity is taken as flat": names[(slots < 0).all(axis=(0, 2)) & (sources.ages_seen.sum(axis=1) > 1)],
            "Selectivity does not change, since only one of its blocks has age samples": names[
                has_blocks & (slots == slots[0]).all(axis=(0, 2))
            ],
            "Treated as closed, because there was never a catch": fleets[~fished.any(axis=0)],
            "No catch is on record, so F comes from the tag returns and no TAC limits it": fleets[sources.tags_only],
            "Effort is missing in some years, where F follows the catch": fleets[
                (fished & ~sources.has_effort).any(axis=0) & ~sources.tags_only
            ],
        }
        for text, found in listed.items():
            yield from listing(note("model_assumption", text), found)
        if not settings.stated_cvs:
            unused = note("left_out", "Stated CVs are not used (set stated_cvs=true to use them)")
            yield from listing(unused, names[(sources.stated_cv > 0).any(axis=0)])
        if (excess := self._excess_of_steps()) > MOST_EXCESS:
            yield warning(
                "poor_fit",
                f"Catchability changes from year to year {excess:.1f} times as much as the variance ratios allow, so "
                "the CVs of the catches and surveys are overstated. If effort has errors of its own, set "
                "effort_sd_ratio=2 and catchability_walk=null. If catchability drifts, raise walk_variance_ratio.",
            )
        if observations.surveys and (zeros := int((observations.surveys.index == 0).sum())):
            yield note("left_out", f"Survey indices of zero cannot be lognormal, and are left out: {zeros}.")
        if observations.fishery and observations.fishery.discards is not None:
            yield note("left_out", "Discards are not fitted.")
        if self._tags.on_recoveries and settings.reporting.estimate:
            yield note(
                "model_assumption",
                "The tags are conditioned on recovery, so reporting is known only relative to the first fleet's.",
            )

    def _excess_of_steps(self) -> float:
        """The root mean square of the walks' standardised steps, over that of the totals which share their sds."""
        values, penalties, samples = self._values, self._results.arrays.penalties, self._samples
        steps = (values[penalties.first] - values[penalties.second]) / np.exp(values[penalties.sd] + penalties.sd_shift)
        steps = steps[(penalties.term == Term.CATCHABILITY) & (penalties.sd >= 0)]
        residuals = (np.log(self._totals) - samples.log_total) / self._sd
        residuals = residuals[np.isfinite(residuals) & (self._slots.sd >= 0)]
        return math.sqrt((steps**2).mean() / (residuals**2).mean()) if steps.size and residuals.any() else 0.0

    def warnings(self, settings: Settings) -> Iterator[str]:
        sources, tags, fleets = self._sources, self._tags, np.array(self._layout.fleets)
        if (impossible := np.nansum(tags.recoveries * ~sources.fished, axis=(0, 1))).any():
            yield warning(
                "suspect_data",
                f"{impossible.sum():,.0f} tags were reported by {', '.join(fleets[impossible > 0])} in years with a "
                "catch or an effort of 0, and are not fitted. Check their years, or leave the catch empty if it is "
                "not known.",
            )
        # Reports tell only reporting times F. A catch, or a tag that is always reported, tells the two apart.
        groups, rewarded = np.array(sources.reporting_groups), (tags.recoveries[tags.high_reward] > 0).any(axis=(0, 1))
        anchored = groups[(sources.fished.any(axis=0) & ~sources.tags_only) | rewarded]
        if settings.reporting.estimate and (loose := fleets[sources.tags_only & ~np.isin(groups, anchored)]).size:
            yield warning(
                "weakly_determined",
                f"F and reporting can hardly be told apart for {', '.join(loose)}, of which only tag returns are "
                "known. Give each the reporting rate of a fleet with a catch (reporting_group, in "
                "assessment.sources), or fix reporting.",
            )
