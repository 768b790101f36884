"""SPiCT's objective and its exact gradient, in a time that is linear in the nodes.

The states u are b = ln B and f = ln F at each node. J is the joint negative log-likelihood, and H its Hessian in u.
The objective is J + ln det H / 2 - dim(u) ln(2 pi) / 2, at the mode of u.

H is block-tridiagonal but for a term kappa w w' for each catch, where w holds the nodes' shares of it. Each year gets
one more unknown, with the column w and the diagonal -1 / kappa, which is eliminated right after the year's nodes.

A step's residual in b is rho = b' - b - (h r - Y) / (n - 1) + W + h sd^2 / 2, with Y = h r (B / K)^(n - 1) and W = h F.
Its slopes in (b, f, b') are (Y - 1, W, 1), and its second derivatives are (n - 1) Y in b and W in f.
"""

import math
from typing import NamedTuple

from mse.core.biomass import LOG_B, LOG_F, NEAR_FOX, SHOCKS
from mse.core.compiled import entry, inner
from mse.core.types import Floats, Ints

LOG_M, LOG_K, LOG_N, LOG_SDB, LOG_SDF, LOG_SDC, LOG_Q = range(7)  # the places in x; ln q and ln sdi are by index
# The columns of `nodes`. D is the inverse of a node's pivot, G that times its link to the next, and V that times its
# column of the catch. S is the inverse of H: at the node, from b and f to the next b and f, and times w.
Y, W, RHO, SHARE, SEEN, DBB, DBF, DFF, GBB, GBF, GFB, GFF, VB, VF, SBB, SBF, SFF, BNB, FNB, FNF, SW = range(21)
ERROR, PRECISION, KAPPA, PIVOT, FILL_B, FILL_F, CARRIED = range(7)  # the columns of `years`
HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)
_AT_MODE = 1e-12  # Newton's decrement
_MOST_STEPS = 60
_LINEAR = 0.3  # a change in the parameters over which the mode is nearly linear in them


class Problem(NamedTuple):
    """A segment is a year, or the nodes before the first year."""

    h: float  # years from one node to the next
    edges: Ints  # (segment + 1,) each one's first node; the last is the end of the last year
    catch: Floats  # (segment, 2) ln catch, and its relative sd, which is 0 without a catch
    seen: Floats  # (value, 2) the same for the values of the indices
    seen_at: Ints  # (value, 2) the node and the index
    first: Floats  # (2, 2) the mean and sd of the priors on b - ln K and on f, at the first node
    priors: Floats  # (prior, parameter + 3) the factors of x and of ln r, and then the mean and sd
    gamma: Floats  # (2,) the shape and rate of a gamma prior on ln n; zeros without one
    nodes: Floats  # (node, column)
    years: Floats  # (segment, column)
    vectors: Floats  # (4, node, 2) the slope of J, Newton's step, the slope of ln det H / 2, and a spare


@inner
def _curve(x: Floats) -> tuple[float, float]:
    """n - 1, and ln r."""
    bend = math.expm1(x[LOG_N])
    bend = bend if abs(bend) > NEAR_FOX else NEAR_FOX
    return bend, x[LOG_M] - x[LOG_K] + (1 + bend) / bend * math.log1p(bend)


@inner
def _joint(p: Problem, x: Floats, u: Floats) -> float:
    """J without the priors on the parameters. It fills its slope, and what H is made from."""
    nodes, slope, h, last = p.nodes, p.vectors[0], p.h, len(u) - 1
    bend, log_r = _curve(x)
    hr, variance, log_k = h * math.exp(log_r), h * math.exp(2 * x[LOG_SDB]), x[LOG_K]
    pb, pf, inverse_bend = 1 / variance, math.exp(-2 * x[LOG_SDF]) / h, 1 / bend
    value = last * (x[LOG_SDB] + x[LOG_SDF] + math.log(h))
    zb, zf = (u[0, 0] - log_k - p.first[0, 0]) / p.first[0, 1], (u[0, 1] - p.first[1, 0]) / p.first[1, 1]
    value += 0.5 * (zb * zb + zf * zf) + math.log(p.first[0, 1] * p.first[1, 1])
    from_b, from_f, squares = zb / p.first[0, 1], zf / p.first[1, 1], 0.0
    for i in range(last):
        b, f = u[i, 0], u[i, 1]
        y, w = hr * math.exp(bend * (b - log_k)), h * math.exp(f)
        rho, walk = u[i + 1, 0] - b - (hr - y) * inverse_bend + w + variance / 2, u[i + 1, 1] - f
        nodes[i, Y], nodes[i, W], nodes[i, RHO], nodes[i, SHARE], nodes[i, SEEN] = y, w, rho, w * math.exp(b), 0.0
        squares += pb * rho * rho + pf * walk * walk
        slope[i, 0], slope[i, 1] = from_b + pb * rho * (y - 1), from_f + pb * rho * w - pf * walk
        from_b, from_f = pb * rho, pf * walk
    slope[last, 0], slope[last, 1], nodes[last, SEEN] = from_b, from_f, 0.0
    value += squares / 2
    for year in range(len(p.catch)):
        error = precision = total = 0.0
        if p.catch[year, 1] > 0:
            for i in range(p.edges[year], p.edges[year + 1]):
                total += nodes[i, SHARE]
            sd = p.catch[year, 1] * math.exp(x[LOG_SDC])
            error, precision, total = math.log(total) - p.catch[year, 0], 1 / (sd * sd), 1 / total
            value += HALF_LOG_2PI + math.log(sd) + 0.5 * precision * error * error
        p.years[year, ERROR], p.years[year, PRECISION] = error, precision
        for i in range(p.edges[year], p.edges[year + 1]):
            nodes[i, SHARE] *= total
            slope[i, 0] += precision * error * nodes[i, SHARE]
            slope[i, 1] += precision * error * nodes[i, SHARE]
    indices = (len(x) - LOG_Q) // 2
    for k in range(len(p.seen)):
        i, own = p.seen_at[k, 0], LOG_Q + p.seen_at[k, 1]
        sd, error = p.seen[k, 1] * math.exp(x[own + indices]), x[own] + u[i, 0] - p.seen[k, 0]
        value += HALF_LOG_2PI + math.log(sd) + 0.5 * (error / sd) ** 2
        slope[i, 0] += error / (sd * sd)
        nodes[i, SEEN] += 1 / (sd * sd)
    return value


@entry
def factorise(p: Problem, x: Floats, exact: float) -> bool:
    """Factorise H, or with `exact` at 0 its Gauss-Newton part. False if that is not positive definite."""
    nodes, bend = p.nodes, _curve(x)[0]
    pb, pf = math.exp(-2 * x[LOG_SDB]) / p.h, math.exp(-2 * x[LOG_SDF]) / p.h
    bb, bf, ff = 1 / p.first[0, 1] ** 2, 0.0, 1 / p.first[1, 1] ** 2
    for year in range(len(p.catch)):
        bent = exact * p.years[year, PRECISION] * p.years[year, ERROR]
        kappa, fill_b, fill_f, total = p.years[year, PRECISION] - bent, 0.0, 0.0, 0.0
        negative = 0  # eigenvalues of the year's pivots; the catch's own term can make up for one
        for i in range(p.edges[year], p.edges[year + 1]):
            y, w, rho, share = nodes[i, Y], nodes[i, W], exact * nodes[i, RHO], nodes[i, SHARE]
            eb, ef = pb * (y - 1), pb * w  # the links from b and f to the next b
            bb += eb * (y - 1) + pb * rho * bend * y + bent * share + nodes[i, SEEN]
            bf += eb * w + bent * share
            ff += ef * (w + rho) + pf + bent * share
            determinant = bb * ff - bf * bf
            negative += 1 if determinant < 0 else 0 if bb > 0 and determinant > 0 else 2
            if negative > 1:
                return False
            inverse = 1 / determinant
            dbb, dbf, dff = ff * inverse, -bf * inverse, bb * inverse
            gbb, gfb, gbf, gff = dbb * eb + dbf * ef, dbf * eb + dff * ef, -dbf * pf, -dff * pf
            wb, wf = fill_b + share, fill_f + share
            vb, vf = dbb * wb + dbf * wf, dbf * wb + dff * wf
            nodes[i, DBB], nodes[i, DBF], nodes[i, DFF], nodes[i, VB], nodes[i, VF] = dbb, dbf, dff, vb, vf
            nodes[i, GBB], nodes[i, GBF], nodes[i, GFB], nodes[i, GFF] = gbb, gbf, gfb, gff
            total += wb * vb + wf * vf
            fill_b, fill_f = -(eb * vb + ef * vf), pf * vf
            bb, bf, ff = pb - eb * gbb - ef * gfb, pf * gfb, pf + pf * gff
        pivot = 1 + kappa * total
        if not (pivot < 0 < kappa if negative else pivot > 0):
            return False
        p.years[year, KAPPA], p.years[year, PIVOT] = kappa, pivot
        p.years[year, FILL_B], p.years[year, FILL_F] = fill_b, fill_f
        kappa /= pivot
        bb, bf, ff = bb + kappa * fill_b * fill_b, bf + kappa * fill_b * fill_f, ff + kappa * fill_f * fill_f
    last = len(nodes) - 1
    bb += nodes[last, SEEN]
    determinant = bb * ff - bf * bf
    if not (bb > 0 and determinant > 0):
        return False
    nodes[last, DBB], nodes[last, DBF], nodes[last, DFF] = ff / determinant, -bf / determinant, bb / determinant
    return True


@inner
def _solve(p: Problem, v: Floats, first: int) -> None:
    """Overwrite v (node, 2) with inverse(H) v. It starts at segment `first`, and stands for zeros before that."""
    nodes, years, skipped, last = p.nodes, p.years, p.edges[first], len(p.nodes) - 1
    rb, rf = v[0, 0], v[0, 1]
    for year in range(first, len(years)):
        carried = 0.0
        for i in range(p.edges[year], p.edges[year + 1]):
            at = i - skipped
            v[at, 0], v[at, 1] = nodes[i, DBB] * rb + nodes[i, DBF] * rf, nodes[i, DBF] * rb + nodes[i, DFF] * rf
            carried -= nodes[i, VB] * rb + nodes[i, VF] * rf
            rb, rf = (
                v[at + 1, 0] - nodes[i, GBB] * rb - nodes[i, GFB] * rf,
                v[at + 1, 1] - nodes[i, GBF] * rb - nodes[i, GFF] * rf,
            )
        years[year, CARRIED] = carried
        carried *= years[year, KAPPA] / years[year, PIVOT]
        rb, rf = rb + years[year, FILL_B] * carried, rf + years[year, FILL_F] * carried
    b, f = nodes[last, DBB] * rb + nodes[last, DBF] * rf, nodes[last, DBF] * rb + nodes[last, DFF] * rf
    v[last - skipped, 0], v[last - skipped, 1] = b, f
    for year in range(len(years) - 1, first - 1, -1):
        extra = years[year, FILL_B] * b + years[year, FILL_F] * f - years[year, CARRIED]
        extra *= years[year, KAPPA] / years[year, PIVOT]
        for i in range(p.edges[year + 1] - 1, p.edges[year] - 1, -1):
            at = i - skipped
            b, f = (
                v[at, 0] - nodes[i, VB] * extra - nodes[i, GBB] * b - nodes[i, GBF] * f,
                v[at, 1] - nodes[i, VF] * extra - nodes[i, GFB] * b - nodes[i, GFF] * f,
            )
            v[at, 0], v[at, 1] = b, f


@entry
def solve_each(p: Problem, vectors: Floats, first: int) -> None:
    """The same for each of (vector, node, 2)."""
    for k in range(len(vectors)):
        _solve(p, vectors[k], first)


@inner
def _invert(p: Problem) -> float:
    """Fill the parts of S that the gradient needs, by Takahashi's recurrence. Returns ln det H."""
    nodes, last = p.nodes, len(p.nodes) - 1
    bb, bf, ff = nodes[last, DBB], nodes[last, DBF], nodes[last, DFF]
    nodes[last, SBB], nodes[last, SBF], nodes[last, SFF] = bb, bf, ff
    logs, product = -math.log(bb * ff - bf * bf), 1.0
    for year in range(len(p.years) - 1, -1, -1):
        kappa, pivot = p.years[year, KAPPA], p.years[year, PIVOT]
        fill_b, fill_f = p.years[year, FILL_B], p.years[year, FILL_F]
        # The year's own unknown has the covariances kappa (mb, mf) with a node, and the variance kappa own.
        mb, mf = (bb * fill_b + bf * fill_f) / pivot, (bf * fill_b + ff * fill_f) / pivot
        own = (kappa * (fill_b * mb + fill_f * mf) - 1) / pivot
        logs += math.log(abs(pivot))
        for i in range(p.edges[year + 1] - 1, p.edges[year] - 1, -1):
            gbb, gbf, gfb, gff = nodes[i, GBB], nodes[i, GBF], nodes[i, GFB], nodes[i, GFF]
            vb, vf = nodes[i, VB], nodes[i, VF]
            bnb, bnf = -gbb * bb - gbf * bf - vb * kappa * mb, -gbb * bf - gbf * ff - vb * kappa * mf
            fnb, fnf = -gfb * bb - gff * bf - vf * kappa * mb, -gfb * bf - gff * ff - vf * kappa * mf
            mb, mf = -gbb * mb - gbf * mf - vb * own, -gfb * mb - gff * mf - vf * own
            bb = nodes[i, DBB] - bnb * gbb - bnf * gbf - kappa * mb * vb
            bf = nodes[i, DBF] - bnb * gfb - bnf * gff - kappa * mb * vf
            ff = nodes[i, DFF] - fnb * gfb - fnf * gff - kappa * mf * vf
            nodes[i, SBB], nodes[i, SBF], nodes[i, SFF] = bb, bf, ff
            nodes[i, BNB], nodes[i, FNB], nodes[i, FNF], nodes[i, SW] = bnb, fnb, fnf, mb + mf
            product *= abs(nodes[i, DBB] * nodes[i, DFF] - nodes[i, DBF] ** 2)
            if not 1e-200 < product < 1e200:
                logs, product = logs - math.log(product), 1.0
    return logs - math.log(product)


@inner
def _find_mode(p: Problem, x: Floats, u: Floats) -> float:
    """Move u to the mode by Newton's method, with Gauss-Newton steps where H is indefinite. Returns J, or NaN."""
    slope, step, value = p.vectors[0], p.vectors[1], _joint(p, x, u)
    for _ in range(_MOST_STEPS):
        is_exact = factorise(p, x, 1.0)
        if not (math.isfinite(value) and (is_exact or factorise(p, x, 0.0))):
            break
        for i in range(len(u)):
            step[i, 0], step[i, 1] = slope[i, 0], slope[i, 1]
        _solve(p, step, p.edges[0])
        decrement = largest = 0.0
        for i in range(len(u)):
            decrement += slope[i, 0] * step[i, 0] + slope[i, 1] * step[i, 1]
            largest = max(largest, abs(step[i, 0]), abs(step[i, 1]))
        if decrement < _AT_MODE:
            return value if is_exact else math.nan
        length, taken, before = 1 / max(largest / 2, 1.0), 0.0, value
        while taken == 0 or not value < before + 1e-8:
            if length < 1e-5:
                return math.nan
            for i in range(len(u)):
                u[i, 0] -= (length - taken) * step[i, 0]
                u[i, 1] -= (length - taken) * step[i, 1]
            value, taken, length = _joint(p, x, u), length, length / 3
    return math.nan


@inner
def _step_slopes(p: Problem, i: int, bend: float) -> tuple[float, float, float, float]:
    """A step's part of Q = tr(S H) / 2 over its precision, with S held still, and its slopes in rho, Y and W."""
    nodes = p.nodes
    y, w, rho, bb, bf, ff = nodes[i, Y], nodes[i, W], nodes[i, RHO], nodes[i, SBB], nodes[i, SBF], nodes[i, SFF]
    of_b, of_f = bb * (y - 1) + bf * w + nodes[i, BNB], bf * (y - 1) + ff * w + nodes[i, FNB]
    of_next = nodes[i, BNB] * (y - 1) + nodes[i, FNB] * w + nodes[i + 1, SBB]
    by_rho = (bend * y * bb + w * ff) / 2
    part = (of_b * (y - 1) + of_f * w + of_next) / 2 + rho * by_rho
    return part, by_rho, of_b + rho * bend * bb / 2, of_f + rho * ff / 2


@inner
def _trace_slope(p: Problem, x: Floats, gradient: Floats) -> None:
    """Fill t = dQ/du, which is the slope of ln det H / 2, and add the catches' dQ/dx to the gradient."""
    nodes, t, bend, pb, carried = p.nodes, p.vectors[2], _curve(x)[0], math.exp(-2 * x[LOG_SDB]) / p.h, 0.0
    for year in range(len(p.years)):
        # A catch has Q = precision ((1 - e) w'Sw + e sum(w var(b + f))) / 2, for its error e.
        error, half, whole, spread = p.years[year, ERROR], p.years[year, PRECISION] / 2, 0.0, 0.0
        for i in range(p.edges[year], p.edges[year + 1]):
            whole += nodes[i, SHARE] * nodes[i, SW]
            spread += nodes[i, SHARE] * (nodes[i, SBB] + 2 * nodes[i, SBF] + nodes[i, SFF])
        gradient[LOG_SDC] -= 2 * half * ((1 - error) * whole + error * spread)
        for i in range(p.edges[year], p.edges[year + 1]):
            own = nodes[i, SBB] + 2 * nodes[i, SBF] + nodes[i, SFF]
            caught = spread - whole + 2 * (1 - error) * (nodes[i, SW] - whole) + error * (own - spread)
            caught *= half * nodes[i, SHARE]
            _, by_rho, by_y, by_w = _step_slopes(p, i, bend)
            t[i, 0] = carried + caught + pb * (by_rho * (nodes[i, Y] - 1) + by_y * bend * nodes[i, Y])
            t[i, 1] = caught + pb * (by_rho + by_w) * nodes[i, W]
            carried = pb * by_rho
    t[len(t) - 1, 0], t[len(t) - 1, 1] = carried, 0.0


@inner
def _add_slopes(p: Problem, x: Floats, u: Floats, v: Floats, gradient: Floats) -> float:
    """Add d(J + Q - v' dJ/du)/dx at a fixed ln r, and return its slope in ln r."""
    nodes, (bend, log_r), log_k = p.nodes, _curve(x), x[LOG_K]
    hr, variance, pf = p.h * math.exp(log_r), p.h * math.exp(2 * x[LOG_SDB]), math.exp(-2 * x[LOG_SDF]) / p.h
    pb, by_r, by_k, by_n, by_sdb, by_sdf = 1 / variance, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(len(u) - 1):
        y, rho, depth = nodes[i, Y], nodes[i, RHO], u[i, 0] - log_k
        part, by_rho, by_y, _ = _step_slopes(p, i, bend)
        moved, grown = (y - 1) * v[i, 0] + nodes[i, W] * v[i, 1] + v[i + 1, 0], (hr - y) / bend
        by_rho, by_y = pb * (by_rho + rho - moved), pb * (by_y - rho * v[i, 0])
        by_r += by_y * y - by_rho * grown
        by_k -= (by_y * bend + by_rho) * y
        by_n += by_y * y * depth + by_rho * (grown + y * depth) / bend + pb * rho * y * nodes[i, SBB] / 2
        by_sdb += 1 + by_rho * variance - pb * (rho * rho + 2 * part - 2 * rho * moved)
        walk, spread = u[i + 1, 1] - u[i, 1], nodes[i, SFF] + nodes[i + 1, SFF] - 2 * nodes[i, FNF]
        by_sdf += 1 - pf * (walk * walk + spread - 2 * walk * (v[i + 1, 1] - v[i, 1]))
    gradient[LOG_K] += by_k - (u[0, 0] - log_k - p.first[0, 0] - v[0, 0]) / p.first[0, 1] ** 2
    gradient[LOG_N] += by_n * (1 + bend)
    gradient[LOG_SDB] += by_sdb
    gradient[LOG_SDF] += by_sdf
    for year in range(len(p.years)):
        error, moved = p.years[year, ERROR], 0.0
        for i in range(p.edges[year], p.edges[year + 1]):
            moved += nodes[i, SHARE] * (v[i, 0] + v[i, 1])
        gradient[LOG_SDC] += (p.catch[year, 1] > 0) - p.years[year, PRECISION] * error * (error - 2 * moved)
    indices = (len(x) - LOG_Q) // 2
    for k in range(len(p.seen)):
        i, own = p.seen_at[k, 0], LOG_Q + p.seen_at[k, 1]
        precision, error = math.exp(-2 * x[own + indices]) / p.seen[k, 1] ** 2, x[own] + u[i, 0] - p.seen[k, 0]
        gradient[own] += precision * (error - v[i, 0])
        gradient[own + indices] += 1 - precision * (error * (error - 2 * v[i, 0]) + nodes[i, SBB])
    return by_r


@inner
def _with_priors(p: Problem, x: Floats, by_r: float, gradient: Floats) -> float:
    """The priors on the parameters. Their slopes are added, and the slope in ln r is passed on to m, K and n."""
    (bend, log_r), count, value = _curve(x), len(x), 0.0
    for k in range(len(p.priors)):
        error, sd = p.priors[k, count] * log_r - p.priors[k, count + 1], p.priors[k, count + 2]
        for j in range(count):
            error += p.priors[k, j] * x[j]
        value += HALF_LOG_2PI + math.log(sd) + 0.5 * (error / sd) ** 2
        by_r += p.priors[k, count] * error / (sd * sd)
        for j in range(count):
            gradient[j] += p.priors[k, j] * error / (sd * sd)
    shape, rate = p.gamma[0], p.gamma[1]
    if shape > 0:
        value += math.lgamma(shape) - shape * math.log(rate) - (shape - 1) * math.log(x[LOG_N]) + rate * x[LOG_N]
        gradient[LOG_N] += rate - (shape - 1) / x[LOG_N]
    gradient[LOG_M] += by_r
    gradient[LOG_K] -= by_r
    gradient[LOG_N] += by_r * (1 + bend) * (bend - math.log1p(bend)) / (bend * bend)
    return value


@entry
def objective(p: Problem, x: Floats, u: Floats, gradient: Floats) -> float:
    """Move u to its mode, and add to a gradient of zeros. The value is NaN if there is no mode.

    The mode moves with x, so the gradient is that of J + Q - v' dJ/du, with v = inverse(H) t held still. The Newton
    step that is left corrects both to first order.
    """
    value = _find_mode(p, x, u)
    if not math.isfinite(value):
        gradient[LOG_M] = math.nan
        return math.nan
    value += _invert(p) / 2
    _trace_slope(p, x, gradient)
    slope, step, t, v = p.vectors[0], p.vectors[1], p.vectors[2], p.vectors[3]
    for i in range(len(u)):
        v[i, 0], v[i, 1] = t[i, 0] + slope[i, 0], t[i, 1] + slope[i, 1]
        value -= t[i, 0] * step[i, 0] + t[i, 1] * step[i, 1]
    _solve(p, v, p.edges[0])
    value += _with_priors(p, x, _add_slopes(p, x, u, v, gradient), gradient)
    for i in range(len(u)):
        u[i, 0] -= step[i, 0]
        u[i, 1] -= step[i, 1]
    return value


@entry
def objective_near(
    p: Problem, x: Floats, near: Floats, start: Floats, moves: Floats, u: Floats, gradient: Floats
) -> float:
    """The same, from the mode `start` of the parameters `near`. It follows the mode's slopes over a short way."""
    farthest = 0.0
    for j in range(len(x)):
        farthest = max(farthest, abs(x[j] - near[j]))
    for i in range(len(u)):
        u[i, 0], u[i, 1] = start[i, 0], start[i, 1]
    for j in range(len(moves) if farthest < _LINEAR else 0):
        for i in range(len(u)):
            u[i, 0] += (x[j] - near[j]) * moves[j, i, 0]
            u[i, 1] += (x[j] - near[j]) * moves[j, i, 1]
    return objective(p, x, u, gradient)


@entry
def last_year(p: Problem, x: Floats, u: Floats, z: Floats) -> None:
    """Fill the vector z of `mse.core.biomass` for each of x (case, parameter) and u (case, last nodes, 2)."""
    steps = u.shape[1] - 1
    for k in range(len(x)):
        (bend, log_r), sd = _curve(x[k]), math.exp(x[k, LOG_SDB])
        z[k, 0], z[k, 1], z[k, 2], z[k, 3] = log_r, x[k, LOG_K], 1 + bend, sd
        z[k, LOG_B], z[k, LOG_F] = u[k, 0, 0], u[k, 0, 1]
        for i in range(steps):
            b, f = u[k, i, 0], u[k, i, 1]
            growth = -math.exp(log_r) * math.expm1(bend * (b - x[k, LOG_K])) / bend - math.exp(f) - sd * sd / 2
            z[k, SHOCKS + i], z[k, SHOCKS + steps + i] = u[k, i + 1, 0] - b - p.h * growth, u[k, i + 1, 1] - f
