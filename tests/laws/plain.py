"""A slow simulator of a configured stock, written from the manual's equations. It imports nothing from fishmse.

`keys` are those under `operating_model.`, flat and dotted. Years count from 1. The indices are those of
docs/models/operating-model.md: p is a population, r an area, g a fleet and a an age, counted from the first age.
Numbers are (p, a, place). The places are the areas if the fish keep theirs, and otherwise there is one.
"""

from itertools import product
from math import exp, floor, log


def depth(value):
    return 1 + depth(value[0]) if isinstance(value, list) else 0


def each(value, count):
    """One number stands for every element."""
    return list(value) if isinstance(value, list) else [value] * count


def rows(value, count, ages):
    """Lists by age, given once or for each of `count` things."""
    given = value if depth(value) == 2 else [value]
    return [[row[min(a, len(row) - 1)] for a in range(ages)] for row in spread([each(row, 1) for row in given], count)]


def spread(values, count):
    """A list by area, or of one, as a list by fleet."""
    values = each(values, 1)
    return [values[i * len(values) // count] for i in range(count)]


def logistic(age, age_50, age_95):
    return 1 / (1 + exp(-log(19) * (age - age_50) / (age_95 - age_50)))


def peaked(row):
    return [value / max(row) for value in row]


def shifted(row, shift):
    """The curve moved along the ages. Beyond its ends it is constant."""
    moved = []
    for a in range(len(row)):
        at = min(max(a - shift, 0), len(row) - 1)
        low = floor(at)
        moved.append(row[low] + (at - low) * (row[min(low + 1, len(row) - 1)] - row[low]))
    return moved


def blend(first, last, share):
    if isinstance(first, list):
        return [blend(one, other, share) for one, other in zip(first, last, strict=True)]
    return first + share * (last - first)


def added(parts):
    """The sum of equally nested lists."""
    return [added(own) for own in zip(*parts, strict=True)] if isinstance(parts[0], list) else sum(parts)


def matrix_of(stay):
    """The fish that leave are divided among the other areas in proportion to the stay rates there."""
    if len(stay) == 1:
        return [[1.0]]
    return [
        [own if r == p else (1 - own) * there / (sum(stay) - own) for r, there in enumerate(stay)]
        for p, own in enumerate(stay)
    ]


class Year:
    """The biology and the fleets in one year. Year 0 is the unchanged stock."""

    def __init__(self, keys, year=0):
        self.keys, self.year = keys, year
        self.ages = list(range(keys["first_age"], keys["last_age"] + 1))
        self.P, self.R, self.A = keys["populations"], keys["areas"], len(self.ages)
        self.G = self.R * len(keys.get("gears", [1]))
        self.area = [g * self.R // self.G for g in range(self.G)]
        self.weight, self.maturity = self._weight_and_maturity()  # (p, a)
        self.selectivity = self._selectivity()  # (g, a)
        self.K = self.R if "movement" in keys else 1
        self.theta = self._mixing()  # (season, a, p, r); with movement, (season, a, p and the area that is left, r)
        self.entry = keys.get("recruitment.area_shares") or [[1.0]] * self.P  # (p, place)
        by_population = keys.get("mortality_by") == "population"
        m = rows(keys["natural_mortality"], self.P if by_population else self.R, self.A)
        self.m = [[m[p if by_population else r] for r in range(self.R)] for p in range(self.P)]  # (p, r, a)
        self._change()

    def _weight_and_maturity(self):
        keys, weight, maturity = self.keys, [], []
        for p in range(self.P):
            own = {
                key: each(value, self.P)[p] for key, value in keys.items() if key.startswith(("growth.", "logistic_m"))
            }
            if "weight_kg" in keys:
                weight.append(rows(keys["weight_kg"], self.P, self.A)[p])
                maturity.append(rows(keys["maturity"], self.P, self.A)[p])
                continue
            lengths = [
                own["growth.asymptotic_length"] * (1 - exp(-own["growth.rate"] * (age - own["growth.t0"])))
                for age in self.ages
            ]
            weight.append([own["growth.weight_factor"] * length ** own["growth.weight_exponent"] for length in lengths])
            ogive = own["logistic_maturity.age_50"], own["logistic_maturity.age_95"]
            maturity.append([logistic(age, *ogive) if age else 0.0 for age in self.ages])
        return weight, maturity

    def _selectivity(self):
        keys = self.keys
        if "selectivity" in keys:
            return [peaked(row) for row in rows(keys["selectivity"], self.G, self.A)]
        pairs = zip(*(spread(keys[f"logistic_selectivity.age_{at}"], self.G) for at in (50, 95)), strict=True)
        return [peaked([logistic(age, *pair) for age in self.ages]) for pair in pairs]

    def _mixing(self):
        keys = self.keys
        if "movement" in keys:
            table = keys["movement"][max(first for first in keys["movement"] if first <= self.year)]
            return [[[row for matrix in by_population for row in matrix] for by_population in one] for one in table]
        if "seasonal_mixing" in keys:
            return [[matrix] * self.A for matrix in keys["seasonal_mixing"]]
        if "stay_rates" in keys:
            stay = rows([each(rate, 1) for rate in each(keys["stay_rates"], self.P)], self.P, self.A)
            return [[matrix_of([row[a] for row in stay]) for a in range(self.A)]]
        given = keys.get("mixing_at_age") or [keys["mixing"]]
        return [[given[min(a, len(given) - 1)] for a in range(self.A)]]

    def _progress(self, name):
        """How much of a change has taken place."""
        start = self.keys.get(f"change.{name}.start", 1)
        end, series = self.keys.get(f"change.{name}.end", start), self.keys.get(f"change.{name}.series")
        if self.year < start:
            return 0.0
        if series:
            return series[min(self.year - start, len(series) - 1)]
        return 1.0 if self.year >= end else (self.year - start) / (end - start)

    def factors(self, name, count):
        if f"change.{name}.series" in self.keys:
            return [self._progress(name) if self.year >= self.keys.get(f"change.{name}.start", 1) else 1.0] * count
        return blend([1.0] * count, spread(self.keys.get(f"change.{name}.factor", 1.0), count), self._progress(name))

    def _changed_curves(self, name, curves):
        if f"change.{name}.to" in self.keys:
            final = rows(self.keys[f"change.{name}.to"], len(curves), self.A)
        else:
            shifts = spread(self.keys.get(f"change.{name}.shift", 0), len(curves))
            final = [shifted(row, shift) for row, shift in zip(curves, shifts, strict=True)]
        return blend(curves, [peaked(row) for row in final] if name == "selectivity" else final, self._progress(name))

    def _change(self):
        keys, by_area = self.keys, self.keys.get("change.natural_mortality.by") == "area"
        factors = self.factors("natural_mortality", self.R if by_area else self.P)
        for p, r in product(range(self.P), range(self.R)):
            self.m[p][r] = [m * factors[r if by_area else p] for m in self.m[p][r]]
        self.weight = [[w * k for w in row] for row, k in zip(self.weight, self.factors("weight", self.P), strict=True)]
        changed = self._changed_curves("maturity", self.maturity)
        self.maturity = [[share if age else 0.0 for age, share in zip(self.ages, row, strict=True)] for row in changed]
        self.selectivity = [peaked(row) for row in self._changed_curves("selectivity", self.selectivity)]
        if "change.mixing.to" in keys:
            to = keys["change.mixing.to"]
            to = to if depth(to) == 2 else matrix_of(each(to, self.P))
            final = [[[self._moved_to(p, row, to[p]) for p, row in enumerate(one)] for one in s] for s in self.theta]
        else:
            shifts = each(keys.get("change.mixing.shift", 0), self.P * self.K)
            final = [[list(map(self._moved_on, matrix, shifts)) for matrix in season] for season in self.theta]
        self.theta = blend(self.theta, final, self._progress("mixing"))

    def _moved_to(self, p, row, to):
        """`to` is for the age or season that leaves home most. Another changes by as much less as it leaves less."""
        every = [matrix[p] for season in self.theta for matrix in season]
        home = p if self.P == self.R else max(range(self.R), key=lambda r: sum(own[r] for own in every))
        most = min(every, key=lambda own: own[home])
        share = (1 - row[home]) / (1 - most[home]) if most[home] < 1 else 1
        moved = [max(row[r] + share * (to[r] - most[r]), 0) for r in range(self.R)]
        return [value / sum(moved) for value in moved]

    def _moved_on(self, row, share):
        """A share of each area's fish moves to the next area. Those in the last area stay."""
        leaving = [share * here for here in row[:-1]]
        return [here - out + come for here, out, come in zip(row, [*leaving, 0], [0, *leaving], strict=True)]

    def f_at_age(self, f, r):
        return [sum(f[g] * self.selectivity[g][a] for g in range(self.G) if self.area[g] == r) for a in range(self.A)]

    def live(self, numbers, f, only=None):
        """The survivors, the SSB (p, place) and the catch in numbers (g, p, a) of a year, or of `only` one season."""
        seasons, time = len(self.theta), self.keys.get("spawning_time", 0.0)
        output = self.keys.get("female_share", 1) * self.keys.get("eggs_per_kg", 1)
        fishing = [self.f_at_age(f, r) for r in range(self.R)]
        left, ssb = [list(row) for row in numbers], [[0.0] * self.K for _ in range(self.P)]
        catch = [[[0.0] * self.A for _ in range(self.P)] for _ in range(self.G)]
        for season, p, a in product(range(seasons) if only is None else [only], range(self.P), range(self.A)):
            shares = self.theta[season][a][p * self.K : (p + 1) * self.K]
            here = left[p][a] if self.K > 1 else [left[p][a][0] * share for share in shares[0]]
            z = [self.m[p][r][a] + fishing[r][a] for r in range(self.R)]
            for g, r in enumerate(self.area):
                catch[g][p][a] += here[r] * f[g] * self.selectivity[g][a] / z[r] * (1 - exp(-z[r] / seasons))
            for r in range(self.R if season == min(floor(time * seasons), seasons - 1) else 0):
                alive = here[r] * exp(-(time - season / seasons) * z[r])
                ssb[p][r % self.K] += alive * self.weight[p][a] * self.maturity[p][a] * output
            alive = [here[r] * exp(-z[r] / seasons) for r in range(self.R)]
            moved = [sum(alive[r] * shares[r][to] for r in range(self.K)) for to in range(self.K)]
            left[p][a] = moved if self.K > 1 else [sum(alive)]
        return left, ssb, catch

    def fished(self, numbers, wanted, in_weight, season_shares):
        """What `live` gives, the year's f (g), and whether each area was capped. The shares are (g, season) or None."""
        if season_shares is None:
            f, capped = self.f_that_takes(numbers, wanted, in_weight)
            return *self.live(numbers, f), f, capped
        parts = []
        for season in range(len(self.theta)):
            due = [catch * own[season] / sum(own) for catch, own in zip(wanted, season_shares, strict=True)]
            f, capped = self.f_that_takes(numbers, due, in_weight, season)
            numbers, ssb, catch = self.live(numbers, f, season)
            parts.append([ssb, catch, [value / len(self.theta) for value in f], capped])
        ssb, catch, f, capped = added(parts)
        return numbers, ssb, catch, f, [count > 0 for count in capped]

    def landed(self, catch, in_weight):
        """By fleet, in numbers or tonnes."""
        cells = list(product(range(self.P), range(self.A)))
        return [sum(own[p][a] * (self.weight[p][a] / 1000 if in_weight else 1) for p, a in cells) for own in catch]

    def aged(self, left):
        """This year's numbers, without the recruits, from last year's survivors. Those that are now mature stray."""
        rates = self.keys.get("straying", 0)
        if depth(rates) < 2:
            rates = [[rate / max(self.P - 1, 1)] * self.P for rate in each(rates, self.P)]
        after = [[[0.0] * self.K for _ in range(self.A)] for _ in range(self.P)]
        for p, a, k in product(range(self.P), range(self.A), range(self.K)):
            older = min(a + 1, self.A - 1)
            after[p][older][k] += left[p][a][k]
            for q in range(self.P):
                strays = left[p][a][k] * self.maturity[p][older] * rates[p][q]
                after[p][older][k] -= strays
                after[q][older][k] += strays
        return after

    def recruits(self, curve, p, ssb):
        """(place), from the population's SSB (place)."""
        if self.keys.get("recruitment.by_area"):
            return [share * curve(p, own / share) for share, own in zip(self.entry[p], ssb, strict=True)]
        return [share * curve(p, sum(ssb)) for share in self.entry[p]]

    def f_that_takes(self, numbers, wanted, in_weight, season=None):
        """The f (g) with which each fleet lands what is `wanted` (g), and whether each area is capped."""
        f, limit = [0.0] * self.G, self.keys.get("max_f", 3) * (1 if season is None else len(self.theta))
        capped = [False] * self.R
        for _ in range(2000):
            tried = [max(value, 1e-12) for value in f]
            landed = self.landed(self.live(numbers, tried, season)[2], in_weight)
            new = [value * want / got if want else 0.0 for value, want, got in zip(tried, wanted, landed, strict=True)]
            peaks = [max(self.f_at_age(new, r)) for r in range(self.R)]
            capped = [peak > limit for peak in peaks]
            new = [value * limit / peaks[r] if capped[r] else value for value, r in zip(new, self.area, strict=True)]
            if max(abs(one - other) for one, other in zip(new, f, strict=True)) < 1e-11:
                break
            f = new
        return new, capped

    def unfished(self, curve):
        """The numbers and the SSB (p, place) at which the stock settles without fishing."""
        numbers = [[[1e6] * self.K] * self.A for _ in range(self.P)]
        for _ in range(5000):
            left, ssb, _ = self.live(numbers, [0.0] * self.G)
            born = [blend(numbers[p][0], self.recruits(curve, p, ssb[p]), 0.5) for p in range(self.P)]
            after = [[born[p], *row[1:]] for p, row in enumerate(self.aged(left))]
            cells = product(range(self.P), range(self.A), range(self.K))
            if all(abs(after[p][a][k] / numbers[p][a][k] - 1) < 1e-11 for p, a, k in cells):
                break
            numbers = after
        return numbers, ssb


class Curves:
    """Mean recruitment, from R0, steepness and the unfished SSB of each population without straying."""

    def __init__(self, keys):
        base = Year(keys | {"straying": 0, "recruitment.by_area": False})
        self.shape = keys.get("recruitment.curve", "beverton_holt")
        self.r0, self.h = each(keys["recruitment.r0"], base.P), each(keys.get("recruitment.steepness"), base.P)
        self.ssb0 = list(map(sum, base.unfished(lambda p, ssb: self.r0[p])[1]))

    def __call__(self, p, ssb):
        x, h = ssb / self.ssb0[p], self.h[p]
        if self.shape == "ricker":
            return self.r0[p] * x * (5 * h) ** (1.25 * (1 - x))
        if self.shape == "beverton_holt":
            return self.r0[p] * 4 * h * x / (1 - h + (5 * h - 1) * x)
        if self.shape == "hockey_stick":
            return self.r0[p] * min(5 * h * x, 1)
        return self.r0[p]


def simulate(keys, tacs, fleet_shares, in_weight, deviations, season_shares=None):
    """Each year's results from an unfished start, given `tacs` (year, r) and factors on the recruits (year, p)."""
    curve, lag = Curves(keys), keys["first_age"]
    numbers, ssb0 = Year(keys).unfished(curve)
    parents, years = [ssb0] * lag, []
    for y, (tac, luck) in enumerate(zip(tacs, deviations, strict=True), start=1):
        now = Year(keys, y)
        shares, reported = fleet_shares, now.factors("reported_share", now.G)
        totals = [sum(share for share, there in zip(shares, now.area, strict=True) if there == r) for r in range(now.R)]
        wanted = [tac[r] * shares[g] / totals[r] / reported[g] for g, r in enumerate(now.area)]
        factors, spawned = now.factors("recruitment", now.P), parents[-lag] if lag else ssb0
        for _ in range(200):  # at age 0, the recruits and the year's F depend on each other
            born = [[r * luck[p] * factors[p] for r in now.recruits(curve, p, spawned[p])] for p in range(now.P)]
            numbers = [[born[p], *numbers[p][1:]] for p in range(now.P)]
            left, ssb, catch, f, capped = now.fished(numbers, wanted, in_weight, season_shares)
            if lag or all(abs(ssb[p][k] / spawned[p][k] - 1) <= 1e-10 for p, k in product(range(now.P), range(now.K))):
                break
            spawned = ssb
        tonnes = now.landed(catch, in_weight=True)
        years.append(
            {
                "ssb": list(map(sum, ssb)),
                "depletion": [sum(own) / sum(unfished) for own, unfished in zip(ssb, ssb0, strict=True)],
                "recruitment": [sum(row[0]) for row in numbers],
                "abundance": [sum(map(sum, row)) for row in numbers],
                "f": [max(now.f_at_age(f, r)) for r in range(now.R)],
                "capped": capped,
                "yield": [
                    sum(t for t, there in zip(tonnes, now.area, strict=True) if there == r) for r in range(now.R)
                ],
                "catch": [
                    sum(sum(catch[g][p]) for g in range(now.G) if now.area[g] == r)
                    for r, p in product(range(now.R), range(now.P))
                ],
            }
        )
        parents.append(ssb)
        numbers = Year(keys, y + 1).aged(left)
    return years
