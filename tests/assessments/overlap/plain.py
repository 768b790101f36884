"""The objective in plain NumPy, as the paper states it. Only the parameters' places come from the product."""

from dataclasses import replace

import numpy as np

from mse.core import Estimate, fishery, selectivity
from tests.assessments.overlap.made_up import available


def objective(model, x):
    plan, observations = model.plan, model.data.observations
    settings, data, biology, area = plan.settings, observations.fishery, observations.biology, plan.layout.fleet_area
    is_open = (data.catch > 0) | (np.isnan(data.catch) & (data.effort != 0))
    curves = np.array(
        [curve(settings.selectivity, plan.layout.ages, x[own]) for own in plan.selectivity[: len(plan.curves.names)]]
    )
    fishing = (np.exp(x[plan.log_f]) * is_open)[:, :, None] * curves[plan.curves.of_fleet]
    natural = biology.natural_mortality * np.exp(x[plan.log_m].sum())
    total = fishery.total_mortality(natural, fishing, plan.layout.incidence)
    numbers = stock(np.exp(x[plan.cohorts]) - model.known.shift, fishery.survival(biology.mixing, total))
    taken = fishery.catch_fraction(fishing, total[:, area])
    catch = np.einsum("yga,ypg,ypa->ygpa", taken, biology.mixing[:, :, area], numbers)

    landed = (catch.sum(axis=2) * np.where(data.in_weight[:, None], biology.catch_weight, 1)).sum(axis=2)
    seen, tried = data.catch > 0, is_open & (data.effort > 0)
    q = np.exp(x[plan.log_q])[:, plan.catchabilities.of_fleet]
    squares = (np.log(landed[seen] / data.catch[seen]) ** 2).sum()
    squares += (
        np.log(np.exp(x[plan.log_f])[tried] / (q * data.effort)[tried]) ** 2
    ).sum() / settings.effort_sd_ratio**2
    value = (seen.sum() + tried.sum()) * x[-1] + squares / (2 * np.exp(2 * x[-1]))
    if plan.surveys:
        biology = replace(biology, natural_mortality=natural)
        value += surveys(plan, x, observations.surveys, Estimate(plan.layout, None, numbers, fishing, curves, biology))
    return value + compositions(settings, data, catch, is_open) + priors(plan, x)


def surveys(plan, x, data, stock):
    value, ages = 0.0, plan.layout.ages
    for s, places in enumerate(plan.selectivity[len(plan.curves.names) :]):
        seen = np.flatnonzero(data.ages_seen[s])
        last, q = seen[-1], np.zeros(ages.size)
        kind = plan.surveys[s].selectivity
        if kind == "at_age" and last < ages.size - 1:
            q[seen] = np.exp(np.insert(x[places], seen.size // 2, 0)) if places.size else 1
        elif kind == "logistic":
            first, per_age = x[places]
            q[seen] = 1 / (1 + np.exp(-np.linspace(first, per_age * (seen.size - 1), seen.size)))
        else:
            q[seen] = curve(kind, ages[seen], x[places]) if places.size else 1
        q[last + 1 :] = q[last] * data.plus_group[s]
        caught = (
            np.exp(x[plan.survey_log_q[s]]) * q * available(stock, data.area[s], data.population[s], data.timing[s])
        )
        ran, log_sd = data.index[:, s] > 0, x[plan.survey_log_sd[s]]
        misfit = np.log((caught * data.index_weight[:, s]).sum(axis=1)[ran] / data.index[ran, s])
        value += (log_sd + misfit**2 / (2 * np.exp(2 * log_sd))).sum()
        caught[:, last] = caught[:, last:].sum(axis=1)
        value -= (data.composition[:, s, seen] * np.log(caught[:, seen] / caught[:, seen].sum(axis=1)[:, None])).sum()
    return value


def curve(kind, ages, parameters):
    if kind == "gamma":
        ages = ages + (ages[0] == 0)
        return selectivity.gamma(ages, *parameters, ages[round(0.75 * (ages.size - 1))])
    if kind == "logistic":
        return selectivity.logistic(ages, ages.mean() - parameters[0] / parameters[1], 1 / parameters[1])
    logs = np.insert(parameters, (ages.size - 1) // 2, 0)
    return np.exp(np.append(logs, logs[-1]))


def stock(cohorts, surviving):
    ages = surviving.shape[2]
    numbers = [cohorts[:ages][::-1].T]
    for alive, recruits in zip(surviving[:-1], cohorts[ages:], strict=True):
        numbers.append(fishery.grow_older(numbers[-1] * alive, recruits))
    return np.array(numbers)


def compositions(settings, data, catch, is_open):
    shares = catch[is_open] / catch[is_open].sum(axis=(1, 2), keepdims=True)
    read = data.origin[is_open] * settings.origin
    value = -((data.composition[is_open] - read.sum(axis=1)) * np.log(shares.sum(axis=1))).sum()
    if data.misclassification is not None and settings.correct_misclassification:
        shares = data.misclassification.T @ shares
    return value - (read * np.log(shares)).sum()


def priors(plan, x):
    settings, recruits, value = plan.settings, x[plan.recruits], 0.0
    if settings.recruitment_penalty == "lognormal":
        value += ((recruits - x[plan.mean_recruitment]) ** 2).sum() / (2 * (settings.recruitment_sd or 2) ** 2)
    if settings.recruitment_penalty == "random_walk":
        value += (np.diff(recruits, axis=0) ** 2).sum() / (2 * (settings.recruitment_sd or 4) ** 2)
    if settings.catchability_walk:
        value += (np.diff(x[plan.log_q], axis=0) ** 2).sum() / (2 * settings.catchability_walk**2)
    if settings.natural_mortality_sd:
        value += x[plan.log_m][0] ** 2 / (2 * settings.natural_mortality_sd**2)
    return value
