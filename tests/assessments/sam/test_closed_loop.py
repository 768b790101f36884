"""From Lowestoft files to advice, and to an operating model that goes on as the fit describes."""

import numpy as np
import pytest

import mse
from assessments.sam import Sam
from mse.cli import main
from mse.core import CatchUnit, Data, InputError, Streams
from mse.core.streams import log_sd
from mse.fitting.job import Request
from mse.fitting.preparing import prepare
from operating_models.age_structured import Fitted
from operating_models.age_structured.process_error import FittedProcessError
from tests.assessments.sam import made_up
from tests.believable import check_believable

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RULE = "hcr=ices", "hcr.f=0.3", "hcr.trigger=1000"
NEEDS = frozenset({Data.FISHERY, Data.SURVEYS})
LAST_YEAR, YEARS = 2015, 1500


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    """Its last year has the spring survey alone. The autumn survey has a plus group and a power."""
    stock, x = made_up.simulate(5, last_catch=False), -1
    stock.indices.append(
        made_up.Index(
            "Eggs",
            0.5,
            (x, x),
            made_up.FIRST_YEAR + 1,
            stock.ssb[1:, None] * np.random.default_rng(0).lognormal(0, 0.2, (34, 1)),
        )
    )
    stock.config = {
        "maxAgePlusGroup": [1, 1, 1, 0],
        "keyQpow": [[x] * 5, [x] * 5, [0, 0, 0, x, x], [x] * 5],
        "obsCorStruct": ["ID", "AR", "ID", "ID"],
        "keyCorObs": [[x] * 4, [0] * 4, [x] * 4, [x] * 4],
        "predVarObsLink": [[0] * 5, *[[x] * 5] * 3],
        "fbarRange": [2, 4],
    }
    folder = tmp_path_factory.mktemp("sam")
    return mse.fit(stock.write(folder / "stock"), "draws=25", "retrospective=2", output=folder / "fit")


def simulated(fit, years, **settings):
    simulation = Fitted(fit.path, uncertainty=False, **settings).start(Streams(1, 1), years + 1, NEEDS)
    for _ in range(years):
        simulation.advance_at(np.array([0.3]))
        simulation.sample()
    return simulation


@pytest.fixture(scope="module")
def future(fit):
    return simulated(fit, YEARS, process_error=FittedProcessError(f=0.0))


def test_a_folder_of_lowestoft_files_is_fitted_by_sam_with_all_that_a_fit_gives(fit):
    assert fit.converged and fit.plausible
    assert fit.estimate.f_ages == (2, 4)
    assert len(fit.draws) == 25
    assert {"ssb", "fbar"} <= fit.mohns_rho.keys()
    assert [one.residual_kind for one in mse.load(fit.path).details.compositions] == ["One-step-ahead"] * 3
    with pytest.raises(InputError, match="Name their folder"):
        mse.fit(fit.path.parent / "stock" / "cn.dat")


def landings_at_target(estimate, last_total):
    """Next year's, at an Fbar of 0.3, after a last year with this Z."""
    survivors = estimate.numbers[-1, 0] * np.exp(-last_total)
    numbers = np.array([estimate.recruitment[-10:].mean(), *survivors[:-2], survivors[-2:].sum()])
    f = 0.3 * estimate.selectivity[0] / estimate.selectivity[0, 1:4].mean()
    total = f + estimate.biology.natural_mortality[-1, 0]
    return numbers * f / total * -np.expm1(-total) @ estimate.biology.catch_weight[-1, 0]


def test_the_advice_is_for_the_year_after_the_early_surveys_and_is_of_landings_at_fbar(fit):
    estimate, advice = fit.estimate, mse.advise(fit.path, *RULE)
    assert (advice.year, advice.unit) == (LAST_YEAR + 1, "tonnes")
    assert advice.areas["tac"].item() == pytest.approx(landings_at_target(estimate, estimate.total_mortality[-1, 0]))
    assert mse.advise(fit.path, *RULE, "management.lag=2").year == LAST_YEAR + 2


def test_a_known_catch_is_that_of_the_year_with_surveys_alone(fit):
    estimate, advice = fit.estimate, mse.advise(fit.path, *RULE, "management.known_catch=[0]")
    unfished = landings_at_target(estimate, estimate.biology.natural_mortality[-1, 0])
    assert advice.areas["tac"].item() == pytest.approx(unfished)


def test_the_loop_begins_with_the_real_advice_and_every_refit_converges(fit, tmp_path):
    keys = "operating_model=fitted", f"operating_model.path='{fit.path}'", "assessment=sam", *RULE
    run = mse.run(*keys, replicates=3, years=6, workers=1, progress=False, output=tmp_path)
    assert run.table("assessments")["converged"].all()
    first = run.table("areas").filter(year=1)["tac"].to_numpy()
    assert first == pytest.approx(mse.advise(fit.path, *RULE).areas["tac"].item(), rel=1e-4)
    in_loop = run.table("estimates").filter(replicate=2, year=6, quantity="ssb")["estimate"].item()
    again = Sam().fit(prepare(Request("fit", mse.replay(tmp_path, 2, 6))).observations)
    assert again.ssb[-1, 0] == pytest.approx(in_loop, rel=1e-4)


def test_each_assessment_lacks_the_newest_catch_and_late_survey_and_keeps_the_real_data(fit):
    real = fit.observations
    for years in (0, 1, 2):
        seen = simulated(fit, years).observations(None)
        assert np.flatnonzero(np.isnan(seen.fishery.catch)).tolist() == [34 + years]
        assert np.isnan(seen.surveys.index[-2:]).tolist() == [[False, False, False], [False, True, False]]
        assert np.array_equal(seen.surveys.composition[:35, 0], real.surveys.composition[:, 0])
        assert np.array_equal(seen.fishery.catch[:34], real.fishery.catch[:34])
    assert seen.fishery.catch[34] == simulated(fit, 9).observations(None).fishery.catch[34]


def test_survival_has_the_fitted_process_error(fit, future):
    truth = future.truth(YEARS + 1)
    survivors = (truth.numbers[:, 0] * np.exp(-truth.total_mortality[:, 0]))[:-1]
    survivors[:, -2] += survivors[:, -1]
    errors = np.log(truth.numbers[1:, 0, 1:] / survivors[:, :-1])
    assert errors.std(axis=0) == pytest.approx(fit.estimate.sampling.process_error.survival_sd[0, 1:], rel=0.06)
    assert abs(np.exp(errors).mean() - 1) < 0.008


def test_f_at_status_quo_follows_the_fitted_random_walk(fit):
    free = FittedProcessError(selectivity_years=None)
    model, steps = Fitted(fit.path, uncertainty=False, max_f=10.0, process_error=free), []
    for replicate in range(30):
        simulation = model.start(Streams(1, replicate), 30, frozenset())
        for _ in range(30):
            simulation.advance(None, CatchUnit.WEIGHT)
        steps.append(np.diff(np.log(simulation.truth(31).fishing_mortality[:, 0]), axis=0))
    assert np.cov(np.concatenate(steps).T) == pytest.approx(
        fit.estimate.sampling.process_error.f_covariance[0], rel=0.15
    )


def test_selectivity_stays_as_near_to_the_last_years_as_it_was_in_the_recent_past(fit):
    past, years = fit.estimate.fishing_mortality[:, 0], 25

    def spread(f):
        change = np.log(f / past[-1])
        return change.var(axis=1) + (change.mean(axis=1) - change @ past[-1] / past[-1].sum()) ** 2

    bounded, free = (
        spread(simulated(fit, 600, process_error=error).truth(600).fishing_mortality[:, 0]).mean()
        for error in (FittedProcessError(selectivity_years=years), FittedProcessError(selectivity_years=None))
    )
    assert bounded == pytest.approx(spread(past[-years:-1]).mean(), rel=0.25)
    assert free > 5 * bounded


def test_observations_at_age_have_the_fitted_means_variances_and_correlations(fit, future):
    sampling, truth, rows = fit.estimate.sampling, future.truth(400), slice(-1)
    catch, spring, autumn, eggs = (values[rows] for values in Sam()._data(future.observations(400)).values)
    numbers, f, total = truth.numbers[rows, 0], truth.fishing_mortality[rows, 0], truth.total_mortality[rows, 0]
    x = {name: value for name, (value, _) in fit.details.parameters.items()}

    def assert_standard(errors):
        assert abs(errors.mean()) < 3.5 / np.sqrt(errors.size)
        assert errors.std() == pytest.approx(1, abs=0.1)

    caught = numbers * f / total * -np.expm1(-total)
    sd = np.sqrt(np.log1p(np.exp(x["logSdLogObs[0]"]) * caught ** np.expm1(x["predVarObs[0]"])))
    assert_standard(np.log(catch / caught) / sd)
    q = np.array([x[f"logFpar[{key}]"] for key in (0, 1, 2, 3, 3, 4, 5, 5, 6)])
    errors = (np.log(spring / numbers) + 0.15 * total - q[:5]) / np.exp(x["logSdLogObs[1]"])
    assert_standard(errors[:, 2])
    assert np.corrcoef(errors.T) == pytest.approx(sampling.survey_at_age.correlation[0], abs=0.15)
    alive = numbers * np.exp(-0.75 * total)
    alive[:, 2] = alive[:, 2:].sum(axis=1)
    assert_standard(
        (np.log(autumn) - q[5:8] - np.exp(x["logQpow[0]"]) * np.log(alive[:, :3])) / np.exp(x["logSdLogObs[2]"])
    )
    assert_standard((np.log(eggs / truth.ssb[rows]) - q[8]) / log_sd(sampling.survey_cv[2]))


def test_the_stock_is_believable(fit, tmp_path):
    check_believable(fit.path, tmp_path)


@pytest.mark.parametrize("stock", ["cod_north_sea", "herring_western_baltic", "mackerel", "saithe_north_sea"])
def test_a_real_stock_is_believable(reference, stock, tmp_path):
    fixed = ["assessment.fixed={rec_pars:[17.7825,12.65671]}"] * ("baltic" in stock)
    mse.fit(reference / "sam" / stock, "draws=0", *fixed, output=tmp_path / "fit", report=False)
    check_believable(tmp_path / "fit", tmp_path)


def test_the_simulator_writes_the_same_data_as_lowestoft_files_and_as_tables(tmp_path):
    data = []
    for name, flag in (("tables", []), ("files", ["--own-files"])):
        assert main(["template", str(tmp_path / name), *flag, "assessment=sam", "operating_model.populations=1"]) == 0
        data.append(Sam()._data(prepare(Request("fit", tmp_path / name, ["assessment=sam"])).observations))
    tables, files = data
    rounding = 0.01  # each has three significant digits
    assert files.observations.source.format == "sam"
    np.testing.assert_allclose(1000 * files.values[0], tables.values[0], rtol=rounding)
    np.testing.assert_allclose(files.values[1], tables.values[1], rtol=rounding)
    assert files.observations.biology.weight == pytest.approx(1000 * tables.observations.biology.weight, rel=rounding)
