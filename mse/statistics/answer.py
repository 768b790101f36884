"""The answer in a few plain sentences: which procedure to choose, and how sure that is."""

from collections.abc import Iterator

from mse.core.layout import ALL
from mse.statistics.intervals import LEVEL, MOST_REPLICATES
from mse.statistics.labels import keys_label
from mse.statistics.objectives import WORST_UNIT, Measure, Objectives, Requirement
from mse.statistics.pooling import Judgement, Mean, Pool, Weights
from mse.statistics.standings import Performance, Standing, Standings, comparable_procedures, weights_of
from mse.statistics.summary import Evaluation
from mse.statistics.wording import counted, in_sentence, label_of, listed, quoted, with_unit
from mse.statistics.worst_runs import WorstCase, worst_case

_RELATIONS = {"<=": "at most", ">=": "at least", "<": "under", ">": "over"}
_MOST_NAMED = 2  # rivals for which the answer says how many replicates are needed
DEFAULT_MEASURES = (Measure("mean_yield"), Measure("p_low_ssb", WORST_UNIT), Measure("aav_yield"))


def answer(standings: Standings) -> list[str]:
    """The first sentence is the choice."""
    first = standings.ranked[0]
    sentences = [_choice(standings), *(_figure(standings.pool, each, first) for each in first.pooled.judgements)]
    if first.pooled.passes:
        sentences += [*_lead(standings), *_passed_over(standings), *_weak_cases(standings, first)]
    return sentences


def clear_differences(evaluation: Evaluation, objectives: Objectives) -> list[str]:
    """Without objectives: the yield, risk and variability that differ by more than Monte Carlo error."""
    measures = [measure for measure in DEFAULT_MEASURES if measure.statistic in evaluation.statistics]
    pool = Pool(evaluation, measures)
    procedures, cases, notes = comparable_procedures(evaluation, objectives)
    if len(procedures) > 1:
        noun, rivals = "procedures", {keys_label(each.keys): weights_of(each) for each in procedures}
    else:
        noun, rivals = "cases", {keys_label(case.keys): {run: 1.0} for case, run in procedures[0].runs.items()}
    if len(rivals) == 1:
        means = [(measure, pool.mean(measure, *rivals.values())) for measure in measures]
        return [f"{measure_label(pool, measure)}: {_amount(pool, measure, mean)}." for measure, mean in means if mean]
    found = {measure: _extremes(pool, measure, rivals) for measure in measures}
    sentences = [sentence for sentence in found.values() if sentence]
    if alike := [in_sentence(measure_label(pool, measure)) for measure, sentence in found.items() if not sentence]:
        sentences.append(f"With these replicates, the {noun} do not differ clearly in {listed(alike, str, 'or')}.")
    if noun == "procedures":
        weighted = sum(case.weight > 0 for case in cases)
        over = f"These are means over {weighted} cases. " if weighted > 1 else ""
        sentences.append(f"{over}No objectives are stated, so no procedure is chosen.")
    return [*sentences, *notes]


def measure_label(pool: Pool, measure: Measure) -> str:
    """Such as "Yearly yield, area north, long term"."""
    statistic, period = pool.statistic(measure), measure.period
    words = [label_of(statistic, pool.evaluation)]
    if measure.percentile is not None:
        words = [f"{measure.quantile_in_words.capitalize()} of {in_sentence(words[0])}"]
    if measure.unit not in (None, WORST_UNIT):
        words.append(f"all {statistic.unit_noun}s" if measure.unit == ALL else f"{statistic.unit_noun} {measure.unit}")
    if period:
        words.append(f"years {period[0]} to {period[1]}" if isinstance(period, tuple) else f"{period} period")
    return ", ".join(words)


def bound_in_words(pool: Pool, requirement: Requirement) -> str:
    """Such as "at most 10%"."""
    bound = with_unit(pool.statistic(requirement.measure), requirement.bound, pool.evaluation)
    return f"{_RELATIONS[requirement.relation]} {bound.replace('.0%', '%')}"


def judged_value(pool: Pool, judgement: Judgement) -> str:
    """Its value, with as many digits as it takes to tell it from the bound."""
    statistic = pool.statistic(judgement.requirement.measure)
    if judgement.mean is None:
        return "no value"
    return with_unit(statistic, judgement.mean.value, pool.evaluation, apart_from=judgement.requirement.bound)


def unit_in_words(pool: Pool, measure: Measure, mean: Mean | None) -> str:
    """The worst unit's name, where the measure leaves a choice among several."""
    units = set(pool.evaluation.summary.filter(statistic=measure.statistic)["unit"]) - {ALL}
    if mean is None or mean.unit in (ALL, measure.unit) or len(units) < 2:
        return ""
    return f"{pool.statistic(measure).unit_noun} {mean.unit}"


def worst_in_words(pool: Pool, objective: Measure | Requirement, worst: WorstCase) -> str:
    """Such as "worst case 79.0% for population north, under “rising_mortality”"."""
    if not worst.name:
        return "the same in every case"
    measure, bound = (objective.measure, objective.bound) if isinstance(objective, Requirement) else (objective, None)
    value = with_unit(pool.statistic(measure), worst.mean.value, pool.evaluation, apart_from=bound)
    unit = unit_in_words(pool, measure, worst.mean)
    return f"worst case {value}{f' for {unit}' if unit else ''}, under {quoted(worst.name)}"


def _beside(pool: Pool, objective: Measure | Requirement, weights: Weights) -> str:
    """What follows a mean over several cases."""
    worst = worst_case(pool, objective, weights)
    return f" ({worst_in_words(pool, objective, worst)})" if worst else ""


def _choice(standings: Standings) -> str:
    first, passing, total = standings.ranked[0], len(standings.passing), len(standings.ranked)
    goals = {1: "the requirement", 2: "both requirements"}.get(len(first.pooled.judgements), "every requirement")
    cases = len(standings.weighted_cases)
    over = f" over the {cases} weighted cases" if cases > 1 else ""
    name, criterion = quoted(first.label) if first.procedure.keys else first.label, standings.objectives.criterion
    merit = gives = ""
    if criterion and first.pooled.best:
        amount = _amount(standings.pool, criterion, first.pooled.best)
        worst = _beside(standings.pool, criterion, weights_of(first.procedure))
        label = in_sentence(measure_label(standings.pool, criterion))
        merit, gives = f"{label}, at {amount}{worst}", f". It gives {amount} in {label}{worst}"
    if not first.pooled.judgements:
        return f"{name} is best of {counted([total], 'procedure')} on {merit}{over}."
    if total == 1:
        return f"{name} {'meets' if passing else 'does not meet'} {goals}{over}{gives}."
    if not passing:
        none = "Neither procedure" if total == 2 else f"None of the {total} procedures"
        return f"{none} meets {goals}{over}. The nearest is {name}."
    if passing == 1:
        return f"Of the {total} procedures, only {name} meets {goals}{over}{gives}."
    every = "Both procedures" if total == 2 else f"All {total} procedures"
    share = every if passing == total else f"{passing} of the {total} procedures"
    choice = f"is best on {merit}" if merit else "meets the requirements by the widest margin"
    return f"{share} meet {goals}{over}. Of those, {name} {choice}."


def _figure(pool: Pool, judgement: Judgement, standing: Standing) -> str:
    worst = _beside(pool, judgement.requirement, weights_of(standing.procedure))
    measure = judgement.requirement.measure
    unit = unit_in_words(pool, measure, judgement.mean)
    value = judged_value(pool, judgement) + (f" for {unit}, the worst" if unit else "")
    sentence = (
        f"{measure_label(pool, measure)}: {value}{worst}, "
        f"where {bound_in_words(pool, judgement.requirement)} is required."
    )
    if judgement.mean is None:
        return sentence
    verdict = f"{sentence} That {'pass' if judgement.passes else 'failure'} is"
    if not judgement.within_error:
        return f"{verdict} clear."
    settled = _to_settle("it", judgement.replicates_needed, judgement.mean.n)
    return " ".join(filter(None, (f"{verdict} within Monte Carlo error.", what_is_possible(pool, judgement), settled)))


def _to_settle(what: str, needed: int | None, n: int) -> str:
    """How many replicates would settle a result that `n` do not, as a sentence."""
    if n < 2:
        return f"Run more than one replicate to settle {what}."
    if needed is None:
        return f"If the figures hold, even {MOST_REPLICATES:,} replicates would not settle {what}."
    return f"If the figures hold, about {needed:,} replicates would settle {what}."


def what_is_possible(pool: Pool, judgement: Judgement) -> str:
    """The values that the replicates cannot rule out, as a sentence. It is empty if they give no interval."""
    mean, statistic = judgement.mean, pool.statistic(judgement.requirement.measure)
    interval = mean.interval() if mean else None
    if mean is None or interval is None or interval[0] == interval[1]:
        return ""
    low, high = (with_unit(statistic, end, pool.evaluation) for end in interval)
    return f"With {mean.n:,} replicates, the {LEVEL:.0%} interval is {low} to {high}."


def _lead(standings: Standings) -> Iterator[str]:
    criterion = standings.objectives.criterion
    leads = [(each, lead) for each in standings.passing if (lead := standings.shortfall(each))]
    if not (criterion and leads):
        return
    if close := [each.label for each, lead in leads if not lead.differs_from(0)]:
        yield f"Its lead over {listed(close)} is within Monte Carlo error, so more replicates could change the order."
        ties = [(each, lead) for each, lead in leads if each.label in close]
        for each, lead in ties[:_MOST_NAMED]:
            what = "that" if len(ties) == 1 else f"its lead over {quoted(each.label)}"
            yield _to_settle(what, lead.replicates_to_differ_from(0), lead.n)
    else:
        second, lead = leads[0]
        size = with_unit(standings.pool.statistic(criterion), lead.value, standings.pool.evaluation, gap=True)
        yield f"Its lead of {size} over the next, {quoted(second.label)}, is more than Monte Carlo error."


def _passed_over(standings: Standings) -> Iterator[str]:
    """The procedures that would be better than the first, but for a requirement."""
    criterion, pool, merit = standings.objectives.criterion, standings.pool, standings.merit
    better = [each for each in standings.ranked if merit(each.pooled) > merit(standings.ranked[0].pooled)]
    if near := [each.label for each in better if each.pooled.within_error]:
        yield f"{listed(near)} would do better, and fail{'s' if len(near) == 1 else ''} only within Monte Carlo error."
        for each in [each for each in better if each.pooled.within_error][:_MOST_NAMED]:
            n = min(mean.n for judgement in each.pooled.judgements for mean in judgement.deciding)
            yield _to_settle(f"whether {quoted(each.label)} fails", each.pooled.replicates_needed, n)
    elif criterion and better:
        top = max(better, key=lambda each: merit(each.pooled))
        missed = next(each for each in top.pooled.judgements if not each.passes)
        what = in_sentence(measure_label(pool, missed.requirement.measure))
        amount = _amount(pool, criterion, top.pooled.best) + _beside(pool, criterion, weights_of(top.procedure))
        value = judged_value(pool, missed) + _beside(pool, missed.requirement, weights_of(top.procedure))
        yield f"{quoted(top.label)} would give {amount}, but fails on {what}, at {value}."


def _weak_cases(standings: Standings, first: Standing) -> Iterator[str]:
    if not first.pooled.judgements:
        return
    failed = [case for case, performance in first.by_case.items() if not performance.passes]
    if names := [keys_label(case.keys) for case in failed if case.weight]:
        yield f"Case by case, the choice misses a requirement under {listed(names)}."
    elif len(standings.weighted_cases) > 1:
        weighted = [performance for case, performance in first.by_case.items() if case.weight]
        yield f"The choice also passes in each weighted case alone{_how_sure(weighted)}."
    if names := [keys_label(case.keys) for case in failed if not case.weight]:
        yield f"In the robustness trials, it misses a requirement under {listed(names)}."
    elif trials := [performance for case, performance in first.by_case.items() if not case.weight]:
        which = "the robustness trial" if len(trials) == 1 else f"all {len(trials)} robustness trials"
        yield f"It passes {which} too{_how_sure(trials)}."


def _how_sure(passes: list[Performance]) -> str:
    unsure = sum(performance.within_error for performance in passes)
    if not unsure:
        return ""
    return ", though within Monte Carlo error" + ("" if unsure == len(passes) else f" in {unsure} of them")


def _extremes(pool: Pool, measure: Measure, rivals: dict[str, Weights]) -> str:
    """The best and the worst, if they differ clearly. The test allows for their being picked from among all pairs."""
    means = {name: mean for name, weights in rivals.items() if (mean := pool.mean(measure, weights))}
    order = sorted(means, key=lambda name: -pool.statistic(measure).better.merit(means[name].value))
    pairs = len(order) * (len(order) - 1) // 2
    if not pairs or not means[order[0]].minus(means[order[-1]]).differs_from(0, 1 - (1 - LEVEL) / pairs):
        return ""
    best, worst = (
        f"{quoted(name)}, at {_amount(pool, measure, means[name])}{_beside(pool, measure, rivals[name])}"
        for name in (order[0], order[-1])
    )
    close = [name for name in order[1:] if not means[order[0]].minus(means[name]).differs_from(0)]
    tie = f" The best is within Monte Carlo error of {listed(close)}." if close else ""
    return f"{measure_label(pool, measure)}: best under {best}, and worst under {worst}.{tie}"


def _amount(pool: Pool, measure: Measure, mean: Mean | None) -> str:
    if mean is None:
        return "no value"
    unit = unit_in_words(pool, measure, mean)
    return with_unit(pool.statistic(measure), mean.value, pool.evaluation) + (f" for {unit}" if unit else "")
