"""A made-up stock, simulated from the document's equations without our kernels, and written as ASAP files."""

from dataclasses import dataclass, replace

import numpy as np

from assessments.asap.reader import FORMAT, parse
from mse.core.observations import Source

YEARS, AGES, LENGTHS, FIRST_YEAR = 24, 6, 5, 1990
AGE = np.arange(1.0, AGES + 1)
TIME = np.arange(YEARS)
WEIGHT = np.tile(0.2 * AGE**1.3, (YEARS, 1)) * (1 + 0.1 * np.sin(TIME / 4))[:, None]
MATURITY = np.tile([0.1, 0.4, 0.8, 1, 1, 1], (YEARS, 1))
RELEASE = np.tile([0.8, 0.5, 0.2, 0.1, 0.05, 0.05], (YEARS, 1))
WARMTH = np.sin(TIME / 2.5)
ONES = np.ones(YEARS)
WITH_WARMTH = np.column_stack([ONES, WARMTH])
YOUNG_AND_OLD = np.column_stack([AGE <= 2, AGE > 2]) * 1.0
LENGTH_DESIGN = np.column_stack([np.ones(LENGTHS), np.linspace(-1, 1, LENGTHS)])
CALIBRATED = TIME >= YEARS - 6
SPAWNING_TIME, RELEASE_MORTALITY, SAMPLE = 0.3, 0.6, 2000.0


def logistic(x):
    return 1 / (1 + np.exp(-np.asarray(x, dtype=float)))


def peaked(curve):
    return curve / curve.max()


@dataclass(frozen=True)
class Options:
    """`rich` switches on ASAP4's covariates, walk and calibration; without it the stock fits in an ASAP3 file too."""

    rich: bool = True
    penalty: float = 0.0  # the lambda of every penalty
    deviation: float = 0.3  # of recruitment from its curve; at 0 the file fixes the deviations
    penalty_type: int = 0
    unfished_year: int = 2
    scaler_is_recruits: int = 1
    use_curve: int = 1
    numbers_flag: int = 1
    largest_f: float = 5.0
    weighting: int = 1
    projection: tuple = ()


class Truth:
    def __init__(self, options):
        self.options, rich = options, options.rich
        self.m_year, self.m_age = 0.15 * rich, np.log([0.4, 0.25])
        self.m = np.exp(self.m_year * WARMTH[:, None] + YOUNG_AND_OLD @ self.m_age)
        self.scaler = np.array([np.log(1000.0 if options.scaler_is_recruits else 3000.0), 0.2 * rich])
        self.steepness = np.array([0.5, -0.4 * rich])
        self.f = np.array([0.15 + 0.5 * np.sin(TIME / 8) ** 2, 0.1 + 0.05 * np.cos(TIME)])
        if rich:
            self.f[1, [0, 1, 9]] = 0
        early, late = peaked(logistic((AGE - 2.5) / 0.6)), peaked(logistic((AGE - 3.2) / 0.5))
        dome = peaked(logistic((AGE - 1.8) / 0.5) * logistic((4.2 - AGE) / 0.8))
        self.survey = np.array([0.3, 0.6, 1, 1, 0.8, 0.8])
        self.selectivity = np.array([np.where(TIME[:, None] < 12, early, late), np.tile(dome, (YEARS, 1))])
        caught = self.f[..., None] * self.selectivity
        self.landed_f, self.discard_f = caught * (1 - RELEASE), caught * RELEASE * RELEASE_MORTALITY
        self.z = self.m + (self.landed_f + self.discard_f).sum(axis=0)
        self.deviations = options.deviation * (np.cos(2.1 * TIME) - np.cos(2.1 * TIME).mean())
        self._live()
        self.availability_steps = 0.1 * np.sin(TIME[1:]) * rich
        self.availability, self.efficiency, self.calibration = [-0.5, 0.4 * rich], [0.2, -0.3 * rich], [-0.6, 0.3]
        self.q = np.array(
            [
                logistic(WITH_WARMTH @ self.availability) * 0.5,
                logistic(-1 + np.r_[0, self.availability_steps.cumsum()]) * 0.5,
                0.5 * 2 * logistic(WITH_WARMTH @ self.efficiency),
            ]
        )
        self.month = np.column_stack([4 + rich * (TIME % 3), -ONES, 10 * ONES])

    def _live(self):
        options, spawning = self.options, MATURITY * WEIGHT * np.exp(-SPAWNING_TIME * self.z)
        alive = np.exp(-np.column_stack([0 * ONES, self.m[:, :-1].cumsum(axis=1)]))
        alive[:, -1] /= 1 - np.exp(-self.m[:, -1])
        ratio = (alive * MATURITY * WEIGHT * np.exp(-SPAWNING_TIME * self.m)).sum(axis=1)
        ratio = {1: ratio[0], 2: ratio[-1], 3: ratio}[options.unfished_year] * ONES
        scaler, h = np.exp(WITH_WARMTH @ self.scaler), 0.2 + 0.8 * logistic(WITH_WARMTH @ self.steepness)
        r0 = scaler if options.scaler_is_recruits else scaler / ratio
        self.numbers = np.zeros((YEARS, AGES))
        self.numbers[0, 1:] = [600, 450, 250, 180, 300]
        for year in range(YEARS):
            t = max(year - 1, 0)
            ssb = self.numbers[t] @ spawning[t]
            curve = 4 * h[t] * r0[t] * ssb / (ratio[t] * r0[t] * (1 - h[t]) + (5 * h[t] - 1) * ssb)
            if year:
                survivors = self.numbers[t] * np.exp(-self.z[t])
                self.numbers[year, 1:] = survivors[:-1]
                self.numbers[year, -1] += survivors[-1]
            self.numbers[year, 0] = (curve if options.use_curve else scaler[year]) * np.exp(self.deviations[year])
        self.ssb = (self.numbers * spawning).sum(axis=1)
        self.mean_numbers = self.numbers * (1 - np.exp(-self.z)) / self.z

    def catch_tables(self, f):
        at_age = f * self.mean_numbers
        return [np.column_stack([fleet, (fleet * WEIGHT).sum(axis=1)]) for fleet in at_age]

    def index_at_age(self, k):
        month = self.month[:, k, None]
        present = np.where(month == -1, self.mean_numbers, self.numbers * np.exp(-self.z * (month - 1) / 12))
        return self.q[k][:, None] * present * (self.selectivity[0] if k == 1 else self.survey)

    def index_table(self, k):
        """The second index is in biomass. Where the first is calibrated, its table holds the wrong scale."""
        at_age = self.index_at_age(k)
        total = (at_age * (WEIGHT if k == 1 else 1)).sum(axis=1) * np.where(
            CALIBRATED & (k == 0) & self.options.rich, 3, 1
        )
        total[5] = -999 if k == 2 else total[5]
        return np.column_stack([FIRST_YEAR + TIME, total, 0.01 * ONES, at_age, SAMPLE * ONES])

    def length_samples(self):
        """Uncalibrated numbers (sample, length), and keys (sample, age x length)."""
        lengths = np.exp(-0.5 * (np.arange(LENGTHS) - 0.8 * (AGE[:, None] - 1)) ** 2)
        joint = self.index_at_age(0)[CALIBRATED, :, None] * lengths / lengths.sum(axis=1, keepdims=True)
        at_length = joint.sum(axis=1)
        return at_length / np.exp(LENGTH_DESIGN @ self.calibration), (joint / at_length[:, None]).reshape(
            len(joint), -1
        )


def text_of(version, fields):
    lines = [f"# ASAP VERSION {version}.0", "# A made-up stock"]
    for field in fields:
        lines += ["# next field", *(" ".join(f"{x:.12g}" for x in row) for row in np.atleast_2d(field))]
    return "\n".join([*lines, "#$trawl", "#$gillnet", "#$spring", "#$logbook", "#$autumn", ""])


def life():
    return [0, SPAWNING_TIME, MATURITY, 1, WEIGHT, [1] * 8]


def catches(truth):
    return [*truth.catch_tables(truth.landed_f), *truth.catch_tables(truth.discard_f), RELEASE, RELEASE]


def catch_errors():
    return [np.full((YEARS, 2), value) for value in (0.01, 0.01, SAMPLE, SAMPLE)]


def ending(options, mcmc=0):
    last = FIRST_YEAR + YEARS - 1
    rows = [[last + 1 + k, *row] for k, row in enumerate(options.projection or [(-1, 3, -99, 1)])]
    return [0, int(bool(options.projection)), [1, 0], rows[-1][0], rows, mcmc, 0, 100, 10, 1, 0, 0, 0, 1, -23456]


def asap4_text(options=None):
    options = options or Options()
    truth, rich, weight, kind = Truth(options), options.rich, options.penalty, options.penalty_type
    covariate_phase = 3 if rich else -1
    mortality = [truth.m, int(rich), 1, WARMTH[:, None], 3, 0, 2, YOUNG_AND_OLD, [3, 3], np.log([0.3, 0.3])]
    indices = [[2, 1, 2], [2, 2, 2], [1, 1, 1], truth.month, [1, 1, 1], [1, 1, 1], *map(truth.index_table, range(3))]
    applied = np.array([CALIBRATED, 0 * ONES, 0 * ONES])
    calibration = [
        int(rich),
        1,
        LENGTHS,
        weight,
        2,
        2,
        [-0.5, 0.2],
        [[0.04, 0.01], [0.01, 0.09]],
        LENGTH_DESIGN,
        applied,
    ]
    bounded = [[0.3] * 3, [0.4] * 3, [kind] * 3, [0] * 3]
    availability = [
        *([2, 1, 1], np.column_stack([WITH_WARMTH, TIME == 0 if rich else ONES, ONES]), [0, 0, 0, 0]),
        *(
            [1, covariate_phase, 1, -1],
            *bounded,
            [1] * 3,
            [weight] * 3,
            [0, weight, 0],
            [0.2] * 3,
            [-1, covariate_phase, -1],
        ),
    ]
    efficiency = [
        *([1, 1, 2], np.column_stack([ONES, ONES, WITH_WARMTH]), [0, 0, 0, 0], [-1, -1, 1, covariate_phase]),
        *(*bounded, [1, 1, 2], [weight] * 3),
    ]
    starts = [options.numbers_flag, [900, 500, 300, 200, 100, 100], [0.2, 0.2], options.scaler_is_recruits, 1500, 0.75]
    phases = [[1, 1], [2, 2], 2 if options.deviation else -1, 2, 1, 4]
    weights = [[1, 1], [1, 1], [1, 1, 1], [weight] * 2, [weight] * 2, weight, weight, weight, weight]
    cvs = [0.5 * ONES[:, None], [0.8, 0.8], [0.5, 0.5], 0.7, 0.15, kind, 0.6]
    start = np.array([2, 1, 3, 1, 2, 1, 4, 1, 0.5, 0.5, 1, 0.7])
    selectivity = [
        *(4, np.column_stack([1 + (TIME >= 12), 3 * ONES]), np.column_stack([4 * ONES, 1 + (TIME >= 12), 4 * ONES])),
        *(
            [2, 2, 3, 1],
            12,
            start,
            [2] * 10 + [-1, 2],
            [6] * 8 + [1] * 4,
            [0] * 12,
            [weight] * 12,
            [0.3] * 12,
            [kind] * 12,
        ),
        *([1, 2], [3, 4], [5, 6, 7, 8], [9, 10, 11, 11, 12, 12]),
    ]
    columns = 2 if rich else 1
    recruitment = [
        columns,
        [7, 0][:columns],
        WITH_WARMTH[:, :columns],
        columns,
        [0, 0][:columns],
        WITH_WARMTH[:, :columns],
    ]
    return text_of(
        4,
        [
            *(
                YEARS,
                FIRST_YEAR,
                AGES,
                2,
                3,
                *mortality,
                *life(),
                *catches(truth),
                [RELEASE_MORTALITY] * 2,
                *catch_errors(),
            ),
            *(*indices, *calibration, *truth.length_samples(), *availability, *efficiency),
            *(
                *starts,
                *phases,
                *weights,
                *cvs,
                *selectivity,
                [3, 5],
                options.weighting,
                options.largest_f,
                1,
                1,
                1,
                25,
            ),
            *(*recruitment, options.unfished_year, options.use_curve, *ending(options)),
        ],
    )


def asap3_text(options=None, mcmc=0):
    options = options or Options(rich=False)
    truth, weight = Truth(options), options.penalty
    starts = [0.5, 0.5, 1, 1, 0.7, 0.7, 2.5, 1, 2, 1, 4, 1]
    curve = np.column_stack([starts, [2, 2, -1, -1] + [2] * 8, [weight] * 12, [0.3] * 12])
    selectivity = [1 + (TIME[:, None] >= 12), 3 * ONES[:, None], [2, 2, 3], curve, curve, curve]
    indices = [
        [2, 1, 2],
        [2, 2, 2],
        [1, 1, 1],
        truth.month[0],
        [-1, 1, -1],
        [1, 1, 1],
        [1] * 3,
        [AGES] * 3,
        [1] * 3,
        [1] * 3,
    ]
    penalties = [[weight] * 2, [0.8] * 2, [weight] * 2, [0.5] * 2, weight, 0.7, weight]
    penalties += [[weight] * 3, [0.9] * 3, [weight] * 3, [0.1] * 3, weight, 0.2, weight, 0.6]
    return text_of(
        3,
        [
            *(
                YEARS,
                FIRST_YEAR,
                AGES,
                2,
                3,
                3,
                truth.m,
                *life(),
                *selectivity,
                [1, 1],
                [AGES] * 2,
                [3, 5],
                options.weighting,
            ),
            *(1, [RELEASE_MORTALITY] * 2, *catches(truth), *indices, curve, curve * [1, 0, 1, 1], curve),
            *(*map(truth.index_table, range(3)), [1, 2, 2, 2, 1, 3 if weight else -1, 1, 4], 0.5 * ONES[:, None]),
            *(
                [1] * 3,
                [1, 1],
                [1, 1],
                *catch_errors(),
                *penalties,
                options.numbers_flag,
                [900, 500, 300, 200, 100, 100],
            ),
            *([0.2, 0.2], [0.3] * 3, options.scaler_is_recruits, 1500, 0.75, options.largest_f, *ending(options, mcmc)),
        ],
    )


def inputs_of(text):
    return parse(Source(FORMAT, "stock.dat", text))


def with_plus_group(surveys, run=True):
    """The surveys with all fish from age 4 on counted together, and aged only in the years (year, 1) that they run."""
    composition = surveys.composition * (AGE < 4) + (AGE == 4) * surveys.composition[..., 3:].sum(axis=2, keepdims=True)
    seen, every = surveys.ages_seen & (AGE <= 4), np.ones(len(surveys.names), bool)
    return replace(surveys, composition=composition * np.expand_dims(run, -1), ages_seen=seen, plus_group=every)
