"""The keys of the components, found from their dataclasses, and values at which each must act or must not.

A trial is a line of overrides: the key that is tried, and then those that both runs share, so that it must bind.
"""

import dataclasses
import re
import typing
from enum import Enum
from fnmatch import fnmatchcase

from tests.laws.configured import movement_file
from tests.laws.running import text_of

ROOTS = ("operating_model", "assessment", "hcr", "management", "reference")
FACTORS = ("recruitment", "natural_mortality", "weight", "catchability", "survey_catchability", "reported_share")
GOALS = dict.fromkeys(FACTORS, "factor=0.7") | {"mixing": "shift=0.3", "selectivity": "shift=1", "maturity": "shift=1"}
AT_AGE = "[0,0.2,0.9,1,1,0.8]"
MOVEMENT = movement_file({0: [[[[[0.6, 0.4], [0.1, 0.9]]]]]}, 1)
MATRIX = "[[0.6,0.4],[0.1,0.9]]"


def under(root, text):
    """Trials that are separated by commas and spaces, with the root put before each key that lacks one."""
    lines = (line.split() for line in text.split(", "))
    return [tuple(word if re.split("[.=]", word)[0] in ROOTS else f"{root}.{word}" for word in line) for line in lines]


def of_changes():
    for name, goal in GOALS.items():
        lines = [f"{goal} start=12", "sd=0.2", "correlation=0.6", "correlation=0.6 sd=0.2", "start=12"]
        if name in ("natural_mortality", "weight", "mixing", "maturity"):
            lines += ["known=true known=false", f"known=true known=false {goal}"]
        lines += [
            f"start=12 {goal}",
            "end=14",
            f"end=14 {goal}",
            f"series=[0.9,0.5] start=12 {goal if name not in FACTORS else ''}",
        ]
        yield from under(f"operating_model.change.{name}", ", ".join(lines))


# Where a key has no trial here, another value is made from its type and its present value.
ACTING = [
    *under(
        "management",
        "max_change=0, max_decrease=0 p_star=0.01, floor=1e7, cap=10, fleet_shares=[1,9], p_star=0.3, "
        "implementation_bias=0.2, known_catch=[1000], assessment_years=[11], mohns_rho=0.3, area_shares=[1,9], "
        "p_star_sd=1, p_star_sd=1 p_star=0.3, closed_areas=[north], lift_limits_below=1e15, banking=1 floor=1e7, "
        "lift_limits_below=1e15 max_change=0, borrowing=0.2 p_star=0.01, projection.mortality_years=1 lag=2, "
        "projection.recruitment=geometric_mean, projection.recruitment=resampled, projection.recruitment=10, "
        "projection.discard_years=1, projection.cohort_weights_from=3, projection.cohort_weights_from=99, "
        "projection.recruitment_years=1, implementation_cv=0.3, max_f=0.001, max_f=0.001 max_change=0.1, "
        "rho_tolerance=[-1,100], rho_tolerance=[-1,100] mohns_rho=estimated, rebuilding.until=2, "
        "rebuilding.f=0.001 rebuilding.relative_to=1e30, rebuilding.below=0.3, rebuilding.relative_to=ssb0, "
        "rebuilding.below=1e30 rebuilding.until=1e30 rebuilding.relative_to=1 rebuilding.f=0.001, "
        "rebuilding.relative_to=1e30 rebuilding.below=1e-15 rebuilding.f=0.001, "
        "alternation=bank_first, alternation=borrow_first borrowing=0.1, suspension.below=1e15, "
        "suspension.below=1e15 alternation=bank_first banking=0.1, suspension.f_above=9, suspension.next_below=0, "
        "suspension.f_above=9 suspension.below=1e15 alternation=bank_first banking=0.1, "
        "suspension.next_below=0 suspension.below=1e15 alternation=bank_first banking=0.1, "
        "tac_from_advice=[[10,5]], season_shares=[1]",
    ),
    *under(
        "hcr",
        "f=0.11, spr=0.3, spr=0.3 f=0.11, points=[[0,0],[3,1]], trigger=1e12, blim=1e12, max_f=0.01, "
        "below_blim=quarter blim=1e30, below_blim=at_least_quarter blim=1e30, below_blim=zero, "
        "limit=0.35 level=5, limit=0.35 max_f=1.5, "
        "years=[2,3], relative_to=ssbmsy, relative_to=dynamic_ssb0, relative_to=1e9, "
        "status_year=last_assessed trigger=1e12, status_year=last_assessed points=[[0,0],[9,1]], "
        "status_year=last_assessed relative_to=dynamic_ssb0",
    ),
    *under(
        "assessment",
        "window=3 hcr=fmsy, bias=0.2, autocorrelation=0.1, autocorrelation=0.1 cv=0, recruitment_sd=0.3, "
        "recruitment_sd=0.3 recruitment_penalty=lognormal, catchability_walk=0.1, natural_mortality_sd=0.2, "
        "catch_cv=0.3, survey_cv=0.5, survey_cv=0.5 surveys=true, catch_sd=0.3 catch_cv=0.2, "
        "catch_sd=0.3, survey_sd=0.5, survey_sd=0.5 surveys=true, survey_selectivity=gamma surveys=true, "
        "catchability_by=all, catchability_by=area, catchability_by=fleet",
    ),
    *under("reference", "blim=1e30 hcr=ices hcr.below_blim=zero, bpa=1e30 hcr=ices"),
    *under("reference", "spr=0.3 basis=spr, basis=spr basis=msy, f_ages=[2,3], curve=ricker, years=[2,4]"),
    *under("reference", "breakpoint=1e9, breakpoint=1e9 curve=ricker, curves=[ricker,segmented]"),
    *under(
        "operating_model",
        "resample_biology=true, resample_biology=true reference.selectivity_years=[2,8] "
        "reference.biology_years=[2,8], recruitment.smooth=true, recruitment.smooth=true recruitment.resample=true, "
        "recruitment.bootstrap=false, recruitment.bootstrap=false reference.curves=[ricker]",
    ),
    *under(
        "operating_model",
        f"natural_mortality=0.3, stay_rates=0.6, mixing={MATRIX}, mixing_at_age=[{MATRIX}], straying=0.1, "
        f"mixing=0.6, mixing={{by_age:[1,[0.5,0.8],{MATRIX}]}}, mixing={{by_season:[1,{MATRIX}]}}, "
        "max_f=0.02 management.floor=1e7, "
        f"seasonal_mixing=[{MATRIX},[[1,0],[0,1]]], weight_kg=2, maturity={AT_AGE}, selectivity={AT_AGE}, "
        f"maturity={AT_AGE} logistic_maturity=null, selectivity={AT_AGE} logistic_selectivity=null, "
        "eggs_per_kg=100, spawning_time=0.5, mortality_variation.sd=0.05, mortality_variation.correlation=0.5, "
        "mortality_variation.correlation=0.5 mortality_variation.sd=0.05, mortality_by=population, "
        "mortality_by=population natural_mortality=[[0.2,0.2,0.2,0.2,0.2,0.2],[0.3,0.3,0.3,0.3,0.3,0.3]], "
        "gamma_selectivity.eta=2 gamma_selectivity={eta:3,tau:1}, "
        "gamma_selectivity.tau=2 gamma_selectivity={eta:3,tau:1}, "
        "growth.maturity_length=40, growth.maturity_slope=0.2, initial.mortality=0.4, initial.cv=0.2, "
        "initial.mortality=0.4 initial.depletion=null, fishing.mean=0.2, fishing.step_sd=0.05 fishing.mean=0.2, "
        "fishing.correlation=0.5 fishing.mean=0.2, fishing.correlation=0.5 fishing={mean:0.2,step_sd:0.05}, "
        "change.after_warm_up=true, change.after_warm_up=true change.weight.factor=0.7, change.mixing.to=0.5, "
        ""
        f"change.selectivity.to={AT_AGE}, change.maturity.to={AT_AGE}, "
        "change.natural_mortality.by=area change.natural_mortality.by=population, "
        "change.natural_mortality.by=area change.natural_mortality={by:population,factor:[1,1.5]}, "
        "process_error.selectivity_years=3, seasons=3, initial.numbers=[9,8,7,6,5,4], "
        f"movement='{MOVEMENT}', recruitment.area_shares=[1,3], recruitment.by_area=true, surveys.areas=[north,south]",
    ),
    *under(
        "operating_model.recruitment",
        "sd=0.3, correlation=0.6, correlation=0.6 sd=0, sd_spread=0.2, correlation_spread=0.2, steepness=0.5, lag=2, "
        "population_correlation=0.6, years=[2,5], stationary_start=false, stationary_start=false correlation=0.6, "
        "curve=ricker",
    ),
    *under(
        "operating_model.sampling",
        "catch_cv=0.3 management.max_change=0, effort_cv=0.5, sample_size=20, ageing_error=0.2, overdispersion=3, "
        "misclassification=0.2, misclassification_known=false, misclassification_known=false misclassification=0.2, "
        "stay_variance=0.3, stay_error_by_assessment=true, stay_error_by_assessment=true stay_variance=0.3, "
        "origin_from_year=4, redraw_data=true management.max_change=0",
    ),
    *under(
        "operating_model.surveys",
        f"cv=0.4, sample_size=20, interval=2, overdispersion=3, plus_group=4, selectivity={AT_AGE}, "
        "spawning_cv=0.4, spawning_cv=0.4 spawning_grounds=true, recruitment_index_cv=0.2, "
        "recruitment_index_cv=0.2 recruitment_index=true",
    ),
    *under(
        "operating_model.tagging",
        f"age_shares={AT_AGE}, final_reporting=0.2, reporting_variation.sd=0.1, reporting_variation.correlation=0.5, "
        "retention=[0.9,0.8], assumed_retention=[0.9,0.8], reward_releases=50, overdispersion=3",
    ),
    *of_changes(),
]

NEUTRAL = [
    *under(
        "management",
        "max_change=1e12, max_decrease=1, floor=0, cap=1e18, mohns_rho=0, p_star=0.5, p_star=0.5 p_star_sd=2, "
        "lift_limits_below=0 max_change=0.1, known_catch=[], closed_areas=[], max_f=100, "
        "tac_from_advice=[[1e18,1e18]], suspension.below=0 banking=0.1, implementation_cv=[0.1], "
        "rebuilding={f:0,below:0}, rebuilding={f:100,relative_to:1e30}, rho_tolerance=[0,0] mohns_rho=estimated",
    ),
    *under("hcr", "blim=0, spr=0.4"),
    *under("assessment", "window=1000"),
    *under(
        "operating_model",
        "mortality_multiplier=1, straying=0, cpue_power=[1], mortality_variation={sd:0,correlation:0.5}, "
        "sampling.ageing_error=0, sampling.misclassification=[[1,0],[0,1]], "
        "recruitment.population_correlation=[[1,0],[0,1]], straying=[[1,0],[0,1]], surveys.plus_group=6, "
        "sampling.assumed_mortality_factor=1",
    ),
    *(
        trial
        for name in GOALS
        for trial in under(
            "operating_model.change",
            f"{name}.factor=1, {name}={{factor:1,start:3,end:7}}, {name}.series=[1,1], {name}.sd=0"
            if name in FACTORS
            else f"{name}.shift=0, {name}={{shift:0,start:3,end:7}}, "
            f"{name}={{{GOALS[name].replace('=', ':')},series:[0]}}",
        )
    ),
]

NOT_TRIED = {
    "operating_model.path operating_model.populations operating_model.areas operating_model.gears "
    "operating_model.first_age operating_model.last_age": "they are the shape of the stock",
    "operating_model.names operating_model.align operating_model.abundance_units "
    "operating_model.surveys.of_own_population reference.stocks": "they are for joined stocks",
    "operating_model.recruitment.alpha operating_model.recruitment.beta operating_model.recruitment.ricker.* "
    "operating_model.recruitment.ssb_unit": "they are refused beside r0, which these stocks have",
    "reference.biology_years reference.selectivity_years": "they need a history that varies: see test_chosen_years.py",
    "hcr.series": "it names a real stock's surveys, and is tried in tests/mse/importing/test_real_data.py",
    "assessment.otherwise.catchability_cv": "it is for the default assessment of an import",
    "operating_model.life_history.*": "they are for a fit without ages",
    "operating_model.catchability operating_model.surveys.catchability": "they set only the unit of effort or an index",
    "management.on_failure operating_model.redraw.* operating_model.initial.fallback_depletion": "they act only after "
    "a failure or a collapse",
}


def key_of(trial):
    return trial[0].partition("=")[0]


def is_tried(key):
    return not any(fnmatchcase(key, pattern) for patterns in NOT_TRIED for pattern in patterns.split())


def keys_of(cls, prefix):
    """The dotted keys of a dataclass at any depth, each with the types that it takes."""
    hints = typing.get_type_hints(cls)
    for field in dataclasses.fields(cls):
        key, hint = f"{prefix}.{field.name}", hints[field.name]
        types = typing.get_args(hint) if type(hint) in (type(int | None), type(typing.Literal[1] | None)) else (hint,)
        if group := next(filter(dataclasses.is_dataclass, types), None):
            yield from keys_of(group, key)
        else:
            yield key, types


def trials_of(key, types, present):
    """Those that are listed, or else any other choice, or a number near the present one."""
    if listed := [trial for trial in ACTING if key_of(trial) == key]:
        return listed
    if isinstance(present, bool):
        values = [not present]
    elif choices := [choice for kind in types for choice in _choices(kind)]:
        if present is None:  # it stands for one of them
            return [(f"{key}={text_of(choice)}", f"{key}={text_of(choices[0])}") for choice in choices[1:]]
        values = [choice for choice in choices if choice != present]
    elif isinstance(present, int):
        values = [present + 1]
    elif present and isinstance(present, float | list):
        values = [0.9 * present if isinstance(present, float) else [0.9 * each for each in present]]
    else:
        values = []
    return [(f"{key}={text_of(value)}",) for value in values]


def _choices(kind):
    if kind is bool:
        return False, True
    if typing.get_origin(kind) is typing.Literal:
        return typing.get_args(kind)
    return [member.value for member in kind] if isinstance(kind, type) and issubclass(kind, Enum) else ()
