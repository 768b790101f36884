"""Makes the files of `mse template --example`. Run `python -m tests.studies.example_files` to write them again.

The how-tos quote results from these files, so run those pages again afterwards.
"""

import gzip

import numpy as np

from mse.core.observations import Data
from mse.fitting.template import EXAMPLES
from mse.loop import simulate_observations
from tests.mse.importing.made_up import Model

FIRST_YEAR, YEARS = 1991, 30
STOCK = [
    *("operating_model=life_history", f"years={YEARS}", f"operating_model.warm_up_years={YEARS}", "warm_up=history"),
    *("management.tac_unit=weight", "operating_model.sampling.catch_cv=0.05"),
]


def simulated(*keys, seed=1):
    keys = (f"operating_model.{key}" for key in keys)
    return simulate_observations([*STOCK, *keys, f"seed={seed}"], {Data.FISHERY, Data.SURVEYS})


def asap_file():
    """M doubles over the last twelve years, and the file is not told, so its fit has a retrospective pattern."""
    data = simulated(
        *("last_age=8", "natural_mortality=0.2", "fishing={mean:0.3,step_sd:0.05,correlation:0.8}"),
        *("change.natural_mortality={factor:2,start:18,end:28}", "surveys.selectivity=[0.3,0.6,0.9,1,1,1,1,1]"),
    )
    fishery, survey, life, ages = data.fishery, data.surveys, data.biology, 8
    weight, ones = 1000 * life.weight[:, 0], np.ones((YEARS, 1))  # kg
    catch_weight = 1000 * life.catch_weight[:, 0]
    shares = fishery.composition[:, 0] / fishery.composition[:, 0].sum(axis=1, keepdims=True)
    mean_weight = (shares * catch_weight).sum(axis=1)
    tonnes = fishery.catch[:, 0] * (1 if fishery.in_weight[0] else mean_weight / 1000)
    catch = np.column_stack([shares * (tonnes / mean_weight)[:, None], tonnes])
    index = [FIRST_YEAR + np.arange(YEARS), survey.index[:, 0], 0.2 * ones, survey.composition[:, 0], 100 * ones]
    logistic = [[1, -1, 0, 1]] * ages + [[2.5, 2, 0, 1], [0.8, 2, 0, 1]] + [[1, -1, 0, 1]] * 4
    fields = {
        "Years, first year, ages, fleets, selectivity blocks, indices": [YEARS, FIRST_YEAR, ages, 1, 1, 1],
        "Natural mortality": life.natural_mortality[:, 0],
        "Fecundity option, fraction of the year before spawning": [0, life.spawning_time],
        "Maturity": life.maturity[:, 0],
        "Number of weight matrices": 2,
        "Catch weight (kg)": catch_weight,
        "Stock weight (kg)": weight,
        "Weight matrix pointers": [1, 1, 1, 1, 2, 2],
        "Selectivity block of each year": ones.T,
        "Selectivity type (logistic)": 2,
        "Selectivity: start, phase, lambda, CV": logistic,
        "The fleet's first and last age; the ages and weighting of the reported F": [1, ages, 5, ages, 1],
        "Likelihood constants, release mortality": [0, 0],
        "Landings at age (thousands), and their total (t)": catch,
        "Discards": 0 * catch,
        "Release proportions": 0 * weight,
        "Index: units, composition units, weight matrix, month, fleet link, selectivity type": [2, 2, 2, 7, -1, 2],
        "Index: first and last age, fit the composition, use the index": [1, ages, 1, 1],
        "Index selectivity: start, phase, lambda, CV": logistic,
        "Index: year, value, CV, composition, sample size": np.column_stack(index),
        "Phases": [1, 2, 2, 2, 1, -1, 1, -1],
        "Recruitment CV": 0.6 * ones.T,
        "Lambdas of the index, the landings and the discards": [1, 1, 0],
        "Landings CV": 0.05 * ones.T,
        "Discards CV": 0.05 * ones.T,
        "Landings sample size": fishery.composition.sum(axis=2).T,
        "Discards sample size": 0 * ones.T,
        "Lambda and CV of the first F, the F steps and the first numbers; recruitment lambda": [0, 1, 0, 1, 1, 1, 1],
        "Lambda and CV of the first q, the q steps, steepness and the scaler": [0, 1] * 4,
        "Centre of the first numbers' penalty, and their start values": [1, *1e4 * np.exp(-0.4 * np.arange(ages))],
        "Start values of F and q; scaler is R0, its start, steepness; largest F": [0.3, 0.1, 1, 1e4, 0.75, 3],
        "Ignore start values, do projections, fleet is directed, last projection year": [0, 0, 1, FIRST_YEAR + YEARS],
        "Projection": [FIRST_YEAR + YEARS, -1, 3, -99, 1],
        "MCMC options, export to R": [0, 0, 100, 10, 1, 0, 0, 0, 0],
    }
    lines = ["# ASAP VERSION 3.0", "# A simulated stock"]
    for name, values in fields.items():
        lines += [f"# {name}", *(" ".join(f"{float(f'{x:.4g}'):g}" for x in row) for row in np.atleast_2d(values))]
    return "\n".join([*lines, "# End marker", "-23456", "#$trawl", "#$survey", ""])


def catch_and_index():
    """With this seed the stock is fished down and then recovers, which gives a production model its contrast."""
    data = simulated(
        *("initial.depletion=0.9", "recruitment.sd=0.3", "fishing={mean:0.25,step_sd:0.05,correlation:0.95}"),
        *("surveys.selectivity=[0.05,0.2,0.5,0.8,0.95,1,1,1,1,1,1,1]", "surveys.cv=0.1", "surveys.sample_size=1000"),
        seed=11,
    )

    def tonnes(numbers, sample, weight):
        return numbers[:, 0] * (sample * weight).sum(axis=2)[:, 0] / sample.sum(axis=2)[:, 0]

    fishery, survey, life = data.fishery, data.surveys, data.biology
    catch = fishery.catch[:, 0]
    if not fishery.in_weight[0]:
        catch = tonnes(fishery.catch, fishery.composition, life.catch_weight)
    index = tonnes(survey.index, survey.composition, life.weight)
    years = range(FIRST_YEAR, FIRST_YEAR + YEARS)
    return {
        "catch.csv": "year,catch_t\n" + "".join(f"{y},{x:.0f}\n" for y, x in zip(years, catch, strict=True)),
        "surveys.csv": "year,timing,index\n" + "".join(f"{y},0.5,{x:.3g}\n" for y, x in zip(years, index, strict=True)),
    }


if __name__ == "__main__":
    files = {"asap/stock.dat": asap_file().encode(), "ss3/Report.sso.gz": gzip.compress(Model().text.encode(), mtime=0)}
    files |= {f"index/{name}": text.encode() for name, text in catch_and_index().items()}
    for name, content in files.items():
        (EXAMPLES / name).parent.mkdir(parents=True, exist_ok=True)
        (EXAMPLES / name).write_bytes(content)
