"""Rules, management and changes. An amount is drawn as a multiple of a stock's own, so that limits bind."""

from dataclasses import dataclass, field

import numpy as np
from hypothesis import strategies as st

from mse.core import Advice, Data
from mse.core.plausibility import catch_at_age
from tests.laws.real import saved, some_of


@dataclass(frozen=True)
class Times:
    """A multiple of a stock's last "ssb" or "catch"."""

    factor: float
    of: str


def times(of, *factors):
    return st.sampled_from([Times(factor, of) for factor in factors])


def in_amounts(keys, *stocks):
    """The keys with each `Times` as a number, or as a list for several stocks. A catch is in the TAC's unit."""

    def amounts(stock, of):
        estimate = saved(stock).estimate
        if of == "ssb":
            return estimate.ssb[-1] / (1000 if len(units) > 1 and estimate.biology.ssb_unit == "kg" else 1)
        killed, weight = catch_at_age(estimate)[-1], estimate.biology.catch_weight[-1]
        value = weight if keys["management.tac_unit"] == "weight" else 1.0
        return estimate.layout.incidence @ (killed * value).sum(axis=1)

    def given(value):
        if isinstance(value, list):
            return [given(item) for item in value]
        if isinstance(value, dict):
            return {key: given(item) for key, item in value.items()}
        if not isinstance(value, Times):
            return value
        each = value.factor * np.concatenate([amounts(stock, value.of) for stock in stocks])
        return each.tolist() if len(each) > 1 else each.item()

    units = {saved(stock).estimate.biology.ssb_unit for stock in stocks}
    return {key: given(value) for key, value in keys.items()}


def _rule(name, **keys):
    return st.fixed_dictionaries({"hcr": st.just(name), **{f"hcr.{key}": value for key, value in keys.items()}})


F = st.sampled_from([0.1, 0.25])
BASELINE = st.sampled_from(["ssb0", "ssbmsy", "dynamic_ssb0"]) | times("ssb", 4)
STATUS_YEAR = st.sampled_from(["tac", "last_assessed"])
POINTS = st.sampled_from([[[0.05, 0], [1.5, 1]], [[0.05, 0], [0.37, 0.3], [0.37, 0.7], [1.5, 1]]])
ON_ESTIMATES = st.one_of(
    _rule("constant_f", f=F),
    _rule("target_mortality", target=st.sampled_from([0.45, 0.55])),
    _rule("fmsy", fraction=st.sampled_from([1, 0.7])),
    _rule("spr"),
    _rule("ices", status_year=STATUS_YEAR),
    _rule("ices", f=F, trigger=times("ssb", 0.8, 1.6), status_year=STATUS_YEAR),
    _rule("hockey_stick", relative_to=BASELINE, points=POINTS, status_year=STATUS_YEAR),
    _rule("forty_ten", status_year=STATUS_YEAR),
    _rule("weak_stock", relative_to=BASELINE, limit=st.just(0.5), status_year=STATUS_YEAR),
)
INDEX = st.sampled_from(["survey", "cpue"])
ON_INDICES = _rule("index_based", index=INDEX) | _rule("index_target", index=INDEX, level=st.sampled_from([0.7, 1.3]))
ON_DATA = ON_INDICES | _rule("constant_catch") | _rule("constant_catch", catch=times("catch", 0.6))

_OF_ADVICE = {
    "management.max_change": st.sampled_from([0.02, 0.2]),
    "management.max_decrease": st.sampled_from([0.01, 1]),
    "management.floor": times("catch", 0.7),
    "management.cap": times("catch", 0.8),
    "management.p_star": st.just(0.35),
    "management.mohns_rho": st.just(0.3),
    "management.lift_limits_below": times("ssb", 1.1),
    "management.projection.mortality_years": st.sampled_from([1, 5]),
    "management.projection.recruitment_years": st.sampled_from([2, 8]),
    "management.projection.recruitment": st.sampled_from(["resampled", "resampled", "geometric_mean"]),
    "management.projection.cohort_weights_from": st.sampled_from([3, 4]),
    "management.max_f": st.sampled_from([0.08, 0.2]),
    "management.rebuilding": st.fixed_dictionaries(
        {"f": st.just(0.05), "below": st.sampled_from([0.23, 0.93]), "until": st.just(1.07), "relative_to": BASELINE}
    ),
    "management.rho_tolerance": st.sampled_from([[-1, 0], [-0.15, 0.2]]),
    "management.tac_covers": st.just("catch"),
}
_OF_THE_LOOP = {
    "management.interval": st.just(2),
    "management.between": st.just("project"),
    "management.projection.use_tacs": st.just(True),
    "management.implementation_bias": st.just(0.15),
    "management.banking": st.just(0.1),
    "management.borrowing": st.just(0.1),
    "management.alternation": st.sampled_from(["bank_first", "borrow_first"]),
}


@st.composite
def procedures(draw, rules=ON_ESTIMATES | ON_DATA, in_the_loop=True):
    """A rule and its management. Without `in_the_loop`, only the keys that one year's advice has."""
    keys = draw(rules) | draw(some_of(_OF_ADVICE, 3))
    lag = draw(st.sampled_from([1, 1, 2, 0]))
    keys |= {"management.lag": lag, "management.tac_unit": draw(st.sampled_from(["weight", "weight", "numbers"]))}
    if known := draw(st.lists(times("catch", 0.5, 1.2), max_size=lag)):
        keys["management.known_catch"] = known
    if not in_the_loop:
        return keys
    keys |= draw(some_of(_OF_THE_LOOP, 3))
    has_quota = keys.keys() & {"management.banking", "management.borrowing"}
    if not (reads_data(keys) or has_quota) and draw(st.integers(0, 3)) == 3:
        keys["management.control"] = "effort"
    return keys


def reads_data(keys):
    return keys["hcr"] in ("index_based", "index_target", "constant_catch")


def _course(**goal):
    return st.fixed_dictionaries({"start": st.integers(1, 2), "end": st.integers(2, 4), **goal})


FACTOR, KNOWN, SHIFT = st.sampled_from([0.7, 1.3]), st.booleans(), st.sampled_from([-0.7, 1.0])
CHANGES = {
    "operating_model.change.recruitment": _course(factor=FACTOR),
    "operating_model.change.natural_mortality": _course(factor=FACTOR, known=KNOWN),
    "operating_model.change.weight": _course(factor=FACTOR, known=KNOWN),
    "operating_model.change.catchability": _course(factor=FACTOR),
    "operating_model.change.survey_catchability": _course(factor=FACTOR),
    "operating_model.change.reported_share": _course(factor=st.just(0.8)),
    "operating_model.change.selectivity": _course(shift=SHIFT),
    "operating_model.change.maturity": _course(shift=SHIFT, known=KNOWN),
    "operating_model.mortality_multiplier": FACTOR,
    "operating_model.recruitment.steepness": st.just(0.6),
    "operating_model.sampling.assumed_mortality_factor": FACTOR,
    "operating_model.cpue_power": st.just(0.6),
    "operating_model.status_quo_years": st.just(4),
}
STAND_INS = st.sampled_from(
    [{"assessment": "perfect"}, {"assessment": "shortcut", "assessment.cv": 0, "assessment.bias": 0.3}]
)


@dataclass
class Watching:
    """A rule that keeps what it is shown."""

    seen: list = field(default_factory=list, init=False)
    needs = frozenset({Data.FISHERY})

    def advise(self, forecast):
        self.seen.append(forecast)
        return Advice(f=0.15)
