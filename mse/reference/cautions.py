"""What a biologist should hear about a fit, and about the future that is assumed from it."""

from collections.abc import Iterator

import numpy as np

from mse.core.arrays import ratio
from mse.core.conditions import MAX_F
from mse.core.estimate import Estimate
from mse.core.findings import Finding, Findings, note, warning
from mse.core.observations import Observations
from mse.core.pattern import recent_conditions
from mse.core.plausibility import rests_on_catch_alone
from mse.core.reference import Basis, Reference
from mse.core.saved_fit import SavedFit
from mse.core.stock_recruit import Curve, StockRecruit
from mse.reference.future import managed_fleets, with_assumed_future, with_usual_weights
from mse.reference.points import PerRecruit, ReferencePoints, estimated_reference_points
from mse.reference.recruitment import Pairs, Years, is_fitted_afterwards, is_informative, last_ssb_per_recruit, pairs_of

_RECENT = 5, 10  # years over which recruitment is compared with the curve
_FAR = 2.0  # recent recruitment is this many times above or below the curve
_EXTRAPOLATED = 1.5  # R0 over the mean recruitment; or SSB0 over the highest SSB, for a curve fitted afterwards
_UNSEEN = 3.0  # SSB0 over the highest SSB
_RHO_RANGE = -0.15, 0.2  # of Mohn's rho for SSB, outside which the pattern is worth a warning


def estimate_findings(fit: SavedFit) -> Findings:
    """Those about the data and the estimates."""
    return Findings([*soundness_warnings(fit), *fit.details.warnings, *fit.notes, *fit.details.notes])


def fit_findings(fit: SavedFit, reference: Reference | None = None) -> Findings:
    """All about a fit. Those about its future are left out if the fit itself is unusable."""
    found = estimate_findings(fit)
    if fit.plausible and rests_on_catch_alone(fit.estimate, fit.observations):
        text = "The fit is based on the catch at age alone, which says little about the last years."
        found.add(warning("weakly_determined", f"{text} Add effort or a survey."))
    found.add(*retrospective_warnings(fit, "management.mohns_rho=estimated adjusts the advice for it."))
    if has_reference_points(fit) and fit.estimate.convergence.converged and fit.plausible:
        reference = reference or fit.reference
        stock = with_assumed_future(fit.estimate, reference, managed_fleets(fit.observations))
        assert stock.stock_recruit
        found.add(*weight_notes(fit.estimate))
        afterwards = is_fitted_afterwards(fit.estimate, reference.curve)
        found.add(*recruitment_warnings(stock, stock.stock_recruit, reference.years, "reference", afterwards))
        found.add(*basis_findings(estimated_reference_points(stock, reference=reference.for_estimate(stock))))
        own = fit.estimate.stock_recruit
        if reference.breakpoint or (own and own.curve is Curve.HOCKEY_STICK):
            found.add(*break_warnings(stock, stock.stock_recruit, reference.spr, "reference"))
    return found


def retrospective_warnings(fit: SavedFit, consequence: str) -> Iterator[str]:
    for unit, rho in fit.mohns_rho.get("ssb", {}).items():
        if rho < _RHO_RANGE[0] or rho > _RHO_RANGE[1]:
            yield warning(
                "retrospective_bias",
                f"Mohn's rho for SSB{_of(fit.estimate, unit)} is {rho:+.2f}, so the last years' estimates have been "
                f"too {'high' if rho > 0 else 'low'}. {consequence}",
            )


def has_reference_points(fit: SavedFit) -> bool:
    """Whether it is of a fished stock with spawners, and so has reference points."""
    estimate = fit.estimate
    finite = estimate.layout.has_ages and np.isfinite(estimate.numbers.sum() + estimate.fishing_mortality.sum())
    return bool(fit.observations.fishery is not None and estimate.layout.gears and finite and estimate.ssb.any())


def soundness_warnings(fit: SavedFit) -> Iterator[str]:
    if not (ending := fit.estimate.convergence).converged:
        why = ending.reason or "no reason was given"
        yield warning("not_converged", f"This fit did not converge ({why}). Its estimates may be wrong.")
    yield from (reason.prefixed("The fit is not plausible. ") for reason in fit.doubts)


def basis_note(points: ReferencePoints) -> str:
    """Why the targets are not those that the user asked for, if they are not."""
    name, sentences = points.proxy_name, []
    if points.reference.basis != Basis.SPR and points.by_proxy.any():
        some = "" if points.by_proxy.all() else " for some populations"
        cause = f"The stock-recruit curve does not determine MSY{some}"
        if points.reference.basis == Basis.MSY or points.determines_msy[points.by_proxy].any():
            cause = f"The yield has no maximum{some} at any F up to {MAX_F:g}"
        used = f", so its proxies F{name} and SSB{name} are used" if (points.by_proxy & ~points.by_f01).any() else ""
        sentences.append(f"{cause}{used}.")
    if points.by_f01.any():
        sentences += [*spr_warnings(points, points.reference.spr), "The targets are then F0.1 and SSB0.1."]
    return " ".join(sentences)


def spr_warnings(points: PerRecruit, spr: float) -> Iterator[str]:
    """Where no F leaves this share of the unfished SSB per recruit."""
    beyond, names = points.f_at_spr(spr) > points.highest_f, points.conditions.layout.populations
    if not beyond.any():
        return
    of = f" for population {', '.join(np.array(names)[beyond])}" if len(names) > 1 else ""
    left = ratio(points.ssb(points.highest_f), points.unfished_ssb)[beyond].min()
    held = f", but no more than an F of {MAX_F:g}" if (points.f01 > points.highest_f)[beyond].any() else ""
    yield warning(
        "unreachable_target",
        f"F{100 * spr:g}% cannot be reached{of}: an F of {MAX_F:g} at the most selected age still leaves {left:.1%} of "
        f"the unfished SSB per recruit. A rule that aims at it takes F0.1 instead{held}. Check maturity and "
        "selectivity, or choose a higher SPR or your own F.",
    )


def weight_notes(estimate: Estimate) -> Iterator[str]:
    given = estimate.future_biology
    filled = with_usual_weights(given)
    for name, words in (("weight", "stock"), ("fecundity", "spawning"), ("catch_weight", "catch")):
        ages = estimate.layout.ages[(getattr(given, name)[-1] != getattr(filled, name)[-1]).any(axis=0)]
        if len(ages):
            yield note(
                "filled_in",
                f"The {words} weight in {estimate.years[-1]} is zero at age {', '.join(map(str, ages))}. That is taken "
                "for no sample, and the future has the mean of the last weights that were given.",
            )


def catch_notes(observations: Observations, estimate: Estimate | None = None) -> Iterator[str]:
    """What a TAC for these data leaves out or takes in, where a reader could assume otherwise."""
    managed, data = managed_fleets(observations, estimate), observations.fishery
    if managed is not None:
        fleets = ", ".join(np.array(observations.layout.fleets)[~managed])
        yield note(
            "tac_meaning",
            f"These fleets are not managed: {fleets}. They keep their last F, and their catch is not part of the TAC.",
        )
    if data is not None and data.reported_share is not None and (data.reported_share[-1] < 1).any():
        share = np.nanmin(data.reported_share[-1])
        yield note(
            "tac_meaning",
            f"The TAC and last_tac include the unreported catch. With {share:.0%} of the catch reported, as in "
            f"{observations.years[-1]}, the quota to report against is {share:.0%} of the TAC, and the unreported "
            f"{1 - share:.0%} comes on top of it.",
        )


def recruitment_warnings(
    estimate: Estimate, curve: StockRecruit, years: Years, group: str, afterwards: bool
) -> Iterator[str]:
    """Where the curve of the future is far from the history. `group` holds the keys `curve` and `years`.

    `afterwards` says that the curve was fitted to the estimates, and not by the assessment.
    """
    first, last = int(estimate.years[0]), int(estimate.years[-1])
    pairs = pairs_of(estimate, curve, (first, last))
    recent = _recent_over_expected(pairs, curve)
    ssb0 = curve.equilibrium_ssb(last_ssb_per_recruit(estimate))
    unseen = ssb0 / np.maximum(estimate.ssb.max(axis=0), 1e-100)
    beyond = curve.recruits(ssb0) / np.maximum(pairs.mean(pairs.recruits), 1e-100)
    for column, name in enumerate(estimate.layout.populations):
        of, (span, ratio) = _of(estimate, name), recent[column]
        if not 1 / _FAR <= ratio <= _FAR:
            fix = f" To assume that it stays so, set {group}.years=[{last - span + 1},{last}]." if years is None else ""
            yield warning(
                "recent_recruitment",
                f"Recruitment{of} in the last {span} years was {ratio:.2g} times the mean that the future "
                f"assumes.{fix}",
            )
        if beyond[column] > _EXTRAPOLATED or (afterwards and unseen[column] > _EXTRAPOLATED):
            yield warning(
                "extrapolated_ssb0",
                f"The stock-recruit curve{of} extrapolates: its SSB0 is {unseen[column]:.2g} times the highest SSB "
                f"seen and its R0 {beyond[column]:.2g} times the mean recruitment, so both depend on its shape. "
                f"Compare {group}.curve=hockey_stick.",
            )
        elif unseen[column] > _UNSEEN:
            yield warning(
                "extrapolated_ssb0",
                f"SSB0{of} is {unseen[column]:.2g} times the highest SSB of {first}-{last}. It assumes the last year's "
                "growth and M at a stock size that was never seen, so under light fishing SSB and yield go far beyond "
                "the history.",
            )
        if not pairs.usable[-1, column]:
            yield warning(
                "vanishing_recruitment",
                f"The last recruitment{of} is near zero, and the projections start from it. Fit again with a penalty "
                "on recruitment (assessment.recruitment_penalty=lognormal, where the assessment has that key).",
            )


def _recent_over_expected(pairs: Pairs, curve: StockRecruit) -> list[tuple[int, float]]:
    """For each population, the span of recent years whose recruits are farthest from the curve, and their ratio."""
    seen, expected = pairs.recruits * pairs.usable, curve.recruits(pairs.spawners) * pairs.usable
    spans = np.minimum(_RECENT, len(seen))
    ratios = np.array([(seen[-span:].sum(axis=0) + 1e-100) / (expected[-span:].sum(axis=0) + 1e-100) for span in spans])
    return [
        (int(spans[row]), float(ratios[row, column])) for column, row in enumerate(abs(np.log(ratios)).argmax(axis=0))
    ]


def basis_findings(points: ReferencePoints) -> Iterator[Finding]:
    """The proxy is our own default. It is worth a warning only if MSY was asked for, or the proxy is out of reach."""
    of_msy = points.reference.basis == Basis.MSY
    if points.by_f01.any() or (of_msy and points.by_proxy.any()):
        yield warning("unreachable_target", basis_note(points))
    elif text := basis_note(points):
        yield note("proxy_for_msy", text)
    if of_msy and not (is_informative(points.stock_recruit, points.unfished_ssb) | points.by_proxy).all():
        yield warning(
            "msy_undetermined",
            "The data do not determine MSY: FMSY here assumes that recruitment does not fall with SSB, and may be far "
            "too high. reference.basis=auto takes the SPR proxy.",
        )


def break_warnings(estimate: Estimate, curve: StockRecruit, spr: float, group: str) -> Iterator[str]:
    """Where the SPR proxy leaves too few spawners for a hockey stick to replace them."""
    if curve.curve is not Curve.HOCKEY_STICK:
        return
    needed = curve.beta / np.maximum(curve.alpha * last_ssb_per_recruit(estimate), 1e-100)
    if (needed <= spr).all():
        return
    points = PerRecruit(recent_conditions(estimate))
    f = points.f_at_spr(spr)
    by_f01, left = f > points.highest_f, ratio(points.ssb(points.reachable(f)), points.unfished_ssb)
    for column in np.flatnonzero(needed > np.where(by_f01, left, spr)):
        name, share, corner = estimate.layout.populations[column], needed[column], curve.beta[column]
        falls = f"a stock that is fished at {'F0.1' if by_f01[column] else f'F{spr:.0%}'} keeps falling"
        if corner <= estimate.ssb[:, column].min():
            yield warning(
                "proxy_not_sustained",
                f"SSB{_of(estimate, name)} has never been as low as the SPR proxy's, so the hockey stick breaks above "
                f"it, and {falls}. That is cautious; compare {group}.curve=beverton_holt.",
            )
        else:
            yield warning(
                "proxy_not_sustained",
                f"The fitted hockey stick{_of(estimate, name)} breaks at {share:.0%} of SSB0, so {falls}. Choose a "
                f"lower F, or set reference.spr above {share:.2f}.",
            )


def _of(estimate: Estimate, population: str) -> str:
    return f" of population {population}" if len(estimate.layout.populations) > 1 else ""
