"""What follows from SPiCT's parameters x and its states u (node, 2), which are ln B and ln F."""

import numpy as np

from assessments.spict import kernels
from assessments.spict.data import SpictData
from assessments.spict.kernels import LOG_K, LOG_M, LOG_N, LOG_SDB, LOG_SDC, LOG_SDF, Problem
from mse.core.biomass import LOG_B, LOG_F, NEAR_FOX, SHOCKS, Production, ProductionErrors
from mse.core.types import Floats


def curve(x: Floats) -> tuple[Floats, Floats]:
    """Ln r and n (...), of x (..., parameter)."""
    bend = np.expm1(x[..., LOG_N])
    n = 1 + np.where(abs(bend) > NEAR_FOX, bend, NEAR_FOX)
    return x[..., LOG_M] - x[..., LOG_K] + n / (n - 1) * np.log(n), n


def reference_points(x: Floats, stochastic: bool) -> Floats:
    """BMSY, FMSY and MSY (3, ...). The stochastic ones (Pedersen and Berg 2017) may be negative."""
    log_r, n = curve(x)
    f, msy, variance = np.exp(log_r) / n, np.exp(x[..., LOG_M]), stochastic * np.exp(2 * x[..., LOG_SDB])
    return np.array(
        [
            msy / f * (1 - variance * (1 + f * (n - 2) / 2) / (f * (2 - f) ** 2)),
            f - variance * (n - 1) * (1 - f) / (2 - f) ** 2,
            msy * (1 - variance * n / 2 / (f * (2 - f))),
        ]
    )


def usable_points(x: Floats, stochastic: bool) -> Floats:
    """The deterministic ones stand in for stochastic ones that do not exist."""
    points = reference_points(x, stochastic)
    return points if (points > 0).all() else reference_points(x, False)


def last_year(problem: Problem, x: Floats, u: Floats) -> Floats:
    """The vectors z (case, z) of `mse.core.biomass`, from x (case, parameter) and the last year's u (case, node, 2)."""
    z = np.empty((len(x), SHOCKS + 2 * (u.shape[1] - 1)))
    kernels.last_year(problem, x, u, z)
    return z


def last_year_slopes(problem: Problem, steps: int) -> Floats:
    """Those of z in the last year's states (z, node, 2)."""
    slopes, step, nodes = np.zeros((SHOCKS + 2 * steps, steps + 1, 2)), np.arange(steps), problem.nodes[-steps - 1 : -1]
    slopes[LOG_B:SHOCKS, 0] = np.eye(2)
    to_b, to_f = slopes[SHOCKS : SHOCKS + steps], slopes[SHOCKS + steps :]
    to_b[step, step, 0], to_b[step, step, 1] = nodes[:, kernels.Y] - 1, nodes[:, kernels.W]
    to_b[step, step + 1, 0], to_f[step, step, 1], to_f[step, step + 1, 1] = 1.0, -1.0, 1.0
    return slopes


def production(problem: Problem, x: Floats, u: Floats, stochastic: bool) -> Production:
    steps, points = round(1 / problem.h), usable_points(x, stochastic).tolist()
    z = last_year(problem, x[None], u[None, -steps - 1 :])[0]
    r, capacity, first_f, sdb, sdf, sdc = np.exp([z[0], z[1], z[LOG_F], x[LOG_SDB], x[LOG_SDF], x[LOG_SDC]]).tolist()
    errors = ProductionErrors(sdb, sdf, sdc, first_f, z[SHOCKS:])
    return Production(r, capacity, z[2], stated_points=tuple(points), steps=steps, errors=errors)


def yearly(data: SpictData, u: Floats) -> tuple[Floats, Floats, Floats]:
    """B and F on 1 January, and the F that gives the year's catch from its mean biomass. Each is (year,)."""
    biomass, f = np.exp(u.take(year_nodes(data), axis=0)).T  # (step, year)
    return biomass[0], f[0], (biomass * f).sum(axis=0) / biomass.sum(axis=0)


def year_nodes(data: SpictData) -> np.ndarray:
    """(year, step). The first node stands for any time before it."""
    return np.maximum(data.origin + np.arange(len(data.catch) * data.steps), 0).reshape(-1, data.steps)


def yearly_slopes(data: SpictData, u: Floats) -> Floats:
    """Those (3, year, node, 2) of the logarithms of the three."""
    nodes, years = year_nodes(data), np.arange(len(data.catch))
    biomass, catch = np.exp(u[nodes, 0]), np.exp(u[nodes].sum(axis=2))
    biomass, catch = (values / values.sum(axis=1, keepdims=True) for values in (biomass, catch))
    slopes = np.zeros((3, len(years), *u.shape))
    slopes[0, years, nodes[:, 0], 0] = slopes[1, years, nodes[:, 0], 1] = 1.0
    np.add.at(slopes[2], (years[:, None], nodes), np.stack([catch - biomass, catch], axis=2))
    return slopes


def state_covariance(problem: Problem, slopes: Floats, first: int = 0) -> Floats:
    """Of quantities with these slopes (quantity, node, 2), from segment `first` on, if the parameters are known."""
    solved = slopes.copy()
    kernels.solve_each(problem, solved, first)
    return slopes.reshape(len(slopes), -1) @ solved.reshape(len(slopes), -1).T
