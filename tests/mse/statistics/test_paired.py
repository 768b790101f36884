import pytest
from scipy import stats

from mse import InputError
from mse.statistics import compare, replicate_values
from tests import made_up

GRID = {"scenario": ["calm", "rough"], "hcr.target": [0.5, 0.6]}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return made_up.folder(tmp_path_factory.mktemp("sweep"), GRID)


def test_intervals_are_those_of_a_paired_t_test(results):
    values = replicate_values(results, statistics="mean_yield").filter(unit="all")
    test = stats.ttest_rel(values.filter(run=4)["value"], values.filter(run=2)["value"])
    found = compare(results, 2, statistics="mean_yield").filter(run=4, unit="all")
    assert found.select("low", "high").row(0) == pytest.approx(tuple(test.confidence_interval()))


@pytest.mark.parametrize("baseline", ["hcr.target=0.50", {"hcr.target": 0.5}])
def test_each_run_is_paired_with_the_one_that_differs_only_in_the_keys(results, baseline):
    assert set(compare(results, baseline, statistics="mean_ssb").select("run", "baseline").rows()) == {(2, 1), (4, 3)}


def test_verdicts_follow_direction_and_noise(tmp_path):
    def series(run):
        made = made_up.arrays()
        if run == 2:
            made["depletion"] *= 0.5
            made["yield"][:, :, 0] *= 1.01
            made["yield"][:, :, 1] += [[5], [-5], [5], [-5], [5], [-3]]
        return made

    found = compare(made_up.folder(tmp_path, {"hcr": ["a", "b"]}, series)).rows_by_key(
        ("statistic", "unit"), named=True
    )
    verdicts = {key: rows[0]["verdict"] for key, rows in found.items()}
    assert verdicts["p_low_ssb", "2"] == verdicts["mean_ssb", "all"] == "worse"
    assert [verdicts["mean_yield", unit] for unit in "123"] == ["better", "too few replicates", "same"]
    assert found["mean_yield", "2"][0]["replicates_needed"] > 100


def test_one_replicate_tells_nothing(tmp_path):
    results = made_up.folder(tmp_path, {"hcr": ["a", "b"]}, lambda run: made_up.arrays(run, replicates=1))
    assert set(compare(results)["verdict"]) == {"too few replicates"}


@pytest.mark.parametrize(
    ("baseline", "message"),
    [(9, "no run 9"), ("calm", "KEY=VALUE"), ("scenari=calm", "mean 'scenario'"), ("scenario=clam", "mean 'calm'")],
)
def test_a_bad_baseline_is_refused(results, baseline, message):
    with pytest.raises(InputError, match=message):
        compare(results, baseline)
