"""A Report.sso of a made-up stock, simulated season by season and cell by cell with plain loops."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

FIRST, HISTORY, AGES, R0 = 2001, 12, 9, 5000.0
AGE = np.arange(AGES)


def recruits(option, ssb, ssb0, r0=R0, power=2.0):
    """The curves as Stock Synthesis defines them, with `steepness(option)`."""
    x, p = ssb / ssb0, steepness(option)
    if option == 7:
        z = np.log(ssb0 / r0)
        return ssb * np.exp(-z + z * p * (1 - x**power))
    x = x if option == 3 else np.minimum(x, 1)
    if option == 9:
        return r0 * x * np.exp(np.log(5 * p) * ((1 - x) / 0.8) ** power)
    return r0 if option == 4 else 4 * p * r0 * x / (1 - p + (5 * p - 1) * x)


def steepness(option):
    return 0.6 if option == 7 else 0.75


def _row(*values):
    return " ".join(f"{value:.6g}" if isinstance(value, float) else str(value) for value in values)


@dataclass(frozen=True)
class Model:
    sexes: int = 1
    durations: tuple = (1.0,)
    births: tuple = (0,)  # the season of each settlement
    areas: int = 1
    moving: float = 0.0  # share that moves to the other area after each season
    offset: float = 0.0  # years from the start of the first season to spawning
    settling: float = 0.0  # years from the start of their season to the recruits' arrival
    option: int = 3
    forecast: int = 3
    forecast_m: float = 0.25
    old: bool = False  # the labels and tables of 3.30.07

    @cached_property
    def morphs(self):
        return list(product(range(self.sexes), self.births))

    def weight(self, morph, elapsed=0.0):
        sex, birth = self.morphs[morph]
        age = AGE + 1 + elapsed - sum(self.durations[:birth])
        return (6 - 2 * sex) * (1 - np.exp(-0.35 * age)) ** 3

    def fecundity(self, morph):
        return self.weight(morph) * (AGE > 0) / (1 + np.exp(2 * (2.5 - AGE))) * (self.morphs[morph][0] == 0)

    def selected(self, fleet, morph):
        return 1 / (1 + np.exp(3 * (1.2 + fleet - self.weight(morph))))

    def retained(self, fleet):
        """Half of the others die."""
        return np.where(AGE < 3, 0.4, 1.0) if fleet == 0 else np.ones(AGES)

    def dying(self, fleet):
        return (1 + self.retained(fleet)) / 2

    def natural(self, year, morph):
        return (0.25 if year < HISTORY else self.forecast_m) + 0.05 * self.morphs[morph][0]

    def f(self, year, fleet):
        """The second fleet is closed in the first two years."""
        return (0.05 + 0.02 * min(year, HISTORY - 1), 0.1 * (year > 1))[fleet]

    def live(self, numbers, year, deviation, ssb0, fished=True):
        """One year from numbers (area, morph, age). Returns next year's, SSB, recruits and each season's tables."""
        seasons, numbers = [], numbers.copy()
        for season, length in enumerate(self.durations):
            cells = range(len(self.morphs))
            fishing = np.array(
                [[fished * self.f(year, n) * self.selected(n, m) * self.dying(n) for m in cells] for n in (0, 1)]
            )
            total = np.zeros(numbers.shape) + np.array([self.natural(year, m) for m in cells])[:, None]
            for fleet in (0, 1):
                total[fleet % self.areas] += fishing[fleet]
            if season == 0:
                ssb = (numbers * np.exp(-self.offset * total) * [self.fecundity(m) for m in cells]).sum()
                born = R0 if ssb0 is None else recruits(self.option, ssb, ssb0) * deviation
            for morph in (m for m in cells if self.morphs[m][1] == season):
                raised = np.exp(self.natural(year, morph) * self.settling)
                numbers[:, morph, 0] = born * raised * np.array([[1.0], [0.7, 0.3]][self.areas - 1]) / len(cells)
            own = [fleet % self.areas for fleet in (0, 1)]
            dead = numbers[own] * fishing / total[own] * (1 - np.exp(-total[own] * length))
            seasons.append((numbers, numbers * np.exp(-total * length / 2), dead))
            numbers = numbers * np.exp(-total * length)
            numbers = numbers + self.moving * (numbers[::-1] - numbers)
        older = np.zeros(numbers.shape)
        older[..., 1:] = numbers[..., :-1]
        older[..., -1] += numbers[..., -1]
        return older, float(ssb), float(born), seasons

    def settled(self, year, ssb0=None, fished=False):
        """Numbers, SSB and dead tonnes after a long time under one year's rates."""
        numbers = self.virgin[0] if ssb0 else np.zeros((self.areas, len(self.morphs), AGES))
        for _ in range(90):
            numbers, ssb, _, seasons = self.live(numbers, year, 1.0, ssb0, fished)
        return numbers, ssb, sum(self.tonnes(dead).sum() for *_, dead in seasons)

    @cached_property
    def virgin(self):
        return self.settled(0)

    def tonnes(self, dead):
        return dead * [self.weight(morph, 0.5) for morph in range(len(self.morphs))]

    @cached_property
    def years(self):
        """(SSB, recruits, seasons) of each year."""
        (numbers, ssb0, _), found = self.virgin, []
        for year in range(HISTORY + self.forecast):
            numbers, *rest = self.live(numbers, year, np.exp(0.4 * np.sin(2.0 * year)) ** (year < HISTORY), ssb0)
            found.append(rest)
        return found

    @property
    def ssb(self):
        return np.array([ssb for ssb, *_ in self.years])

    def catch(self, landed):
        """Tonnes (year, fleet)."""
        shares = [self.retained(fleet) / self.dying(fleet) if landed else np.ones(AGES) for fleet in (0, 1)]
        return np.array(
            [sum((self.tonnes(dead).sum(axis=1) * shares).sum(axis=1) for *_, dead in own) for *_, own in self.years]
        )

    @cached_property
    def text(self):
        version = "#V3.30.07.01-opt;" if self.old else "#V3.30.22.1;_safe;"
        sections = [
            [f"{version}_Stock_Synthesis", "Y TIME_SERIES report:16", "N CATCH_AT_AGE report:40"],
            self._definitions(),
            self._parameters(),
            self._derived(),
            ["RECRUITMENT_DIST", "Settle# Area Seas Age Time_w/in_seas", _row(1, 1, 1, 0, self.settling)],
            ["CATCH", f"Fleet {'Name' if self.old else 'Fleet_Name'} Yr", "1 trawl 2001", "2 =line<b> 2001"],
            self._series(),
            self._recruitment(),
            self._selex(),
            self._at_age("NUMBERS_AT_AGE"),
            self._at_age("BIOMASS_AT_AGE"),
            self._catch_at_age(),
            ["Dynamic_Bzero report:59", "Area: 1"],
        ]
        return "\n\n".join("\n".join(lines) for lines in sections) + "\n"

    def _steps(self):
        for year, (*_, seasons) in enumerate(self.years):
            for season, tables in enumerate(seasons):
                yield year, season, "TIME" if year < HISTORY else "FORE", *tables

    def _definitions(self):
        timing = [] if self.old else [_row("Spawn_timing_in_season:", self.offset)]
        return ["DEFINITIONS", _row("Season_Durations" + ":" * (not self.old), *self.durations), *timing]

    def _parameters(self):
        rows = [("Eggs/kg_inter_Fem", 1), ("Eggs/kg_slope_wt_Fem", 0), ("SR_LN(R0)", float(np.log(R0)))]
        rows += [("SR_steep", steepness(self.option)), *[("SR_power", 2)] * (self.option in (7, 9))]
        rows += [("SR_sigmaR", 0.6), ("SR_regime", 0), ("SR_autocorr", 0)]
        return ["PARAMETERS", "Num Label Value Phase", *(_row(n, *row, "_") for n, row in enumerate(rows, 1))]

    def _derived(self):
        """CVs are 0.1 for SSB0, 0.2 for SSB, 0.15 for depletion, and 0.3 for recruits but 0.6 for the last."""
        name, ssb0 = "SPB" if self.old else "SSB", self.virgin[1]
        rows = [(f"{name}_Virgin", ssb0, 0.1), ("Recr_Virgin", R0, 0.1)]
        for year, (ssb, born, _) in enumerate(self.years, FIRST):
            late = year >= FIRST + HISTORY - 1
            rows += [(f"{name}_{year}", ssb, 0.2), (f"Recr_{year}", born, 0.3 + 0.3 * late)]
            rows.append((f"Bratio_{year}", ssb / ssb0, 0.15))
        notes = ["DERIVED_QUANTITIES", "B_ratio_denominator: 100%*Virgin_Biomass", "Label Value StdDev"]
        return notes + [_row(label, value, value * cv) for label, value, cv in rows]

    def _series(self):
        columns = [f"{name}:_{fleet}" for fleet in (1, 2) for name in ("dead(B)", "retain(B)", "dead(N)", "F")]
        lines = ["TIME_SERIES BioSmry_age:_1 Continuous_F", _row("Area Yr Era Seas SpawnBio", *columns)]
        for (year, season, era, _, _, dead), area in product(self._steps(), range(self.areas)):
            values = []
            for fleet in (0, 1):
                tonnes = self.tonnes(dead)[fleet]
                own = tonnes, tonnes * self.retained(fleet) / self.dying(fleet), dead[fleet], self.f(year, fleet)
                values += [float(np.sum(part)) * (fleet % self.areas == area) for part in own]
            ssb = "_" if season else self.years[year][0] / self.areas
            lines.append(_row(area + 1, FIRST + year, era, season + 1, ssb, *values))
        return lines

    def _recruitment(self):
        heading = [f"SPAWN_RECRUIT Function: {self.option}"]
        lines = heading if self.old else ["SPAWN_RECRUIT report:19", f"{self.option} # SR_Function"]
        lines += ["Yr SpawnBio exp_recr with_regime pred_recr era", "S/Rcurve 1 1"]
        for year, (ssb, born, _) in enumerate(self.years):
            expected = float(recruits(self.option, ssb, self.virgin[1]))
            lines.append(_row(FIRST + year, ssb, expected, expected, born, "Main" if year < HISTORY else "Fore"))
        return lines

    def _selex(self):
        lines = [
            " AGE_SELEX report:32",
            "Asel_is_age_selectivity_alone",
            _row("Factor Fleet Yr Seas Sex Morph Label", *AGE),
        ]
        for year, (morph, (sex, _)) in product(range(len(self.years)), enumerate(self.morphs)):
            if not sex:
                lines.append(_row("Fecund NA", FIRST + year, 1, 1, morph + 1, "x", *self.fecundity(morph)))
            for fleet, season in product((0, 1), range(len(self.durations))):
                selected, weight = self.selected(fleet, morph), self.weight(morph, 0.5)
                factors = {"Asel2": selected, "bodywt": weight}
                if year == HISTORY - 1:
                    factors |= {"sel_nums": selected, "dead_nums": selected * self.dying(fleet)}
                    factors |= {"sel*wt": selected * weight, "dead*wt": factors["dead_nums"] * weight}
                    factors["sel*ret*wt"] = selected * self.retained(fleet) * weight
                keys = fleet + 1, FIRST + year, season + 1, sex + 1, morph + 1, "x"
                lines += [_row(factor, *keys, *values) for factor, values in factors.items()]
        return lines

    def _at_age(self, name):
        birth = "BirthSeason" if self.old else "BirthSeas"
        lines = [name, _row(f"Area Bio_Pattern Sex {birth} Settlement Morph Yr Seas Beg/Mid Era", *AGE)]
        for (year, season, era, *moments, _), area in product(self._steps(), range(self.areas)):
            for (morph, (sex, born)), (moment, numbers) in product(
                enumerate(self.morphs), zip("BM", moments, strict=True)
            ):
                values = numbers[area, morph] * (self.weight(morph) if name == "BIOMASS_AT_AGE" else 1)
                keys = area + 1, 1, sex + 1, born + 1, born + 1, morph + 1, FIRST + year, season + 1, moment, era
                lines.append(_row(*keys, *values))
        return lines

    def _catch_at_age(self):
        kind = () if self.old else ("Type",)
        lines = ["CATCH_AT_AGE", "#_NOTE: dead fish", _row("Area Fleet", *kind, "Morph Yr Seas XX Era", *AGE)]
        for (year, season, era, _, _, dead), fleet in product(self._steps(), (0, 1)):
            for morph in range(len(self.morphs) * (era == "TIME" or not self.old)):
                keys = fleet % self.areas + 1, fleet + 1, *["dead"] * len(kind), morph + 1, FIRST + year, season + 1
                lines.append(_row(*keys, "XX", era, *dead[fleet, morph]))
        return lines
