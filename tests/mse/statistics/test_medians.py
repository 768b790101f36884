from pathlib import Path

import numpy as np
import polars as pl
import pytest

import mse
from mse.cli import main
from mse.statistics import Statistic, StatisticSettings, declared
from mse.statistics.samples import Sample
from mse.statistics.values import scores_of
from mse.storage.parts import Part, write_part
from tests import made_up

FORMAT_2 = Path(__file__).parents[2] / "promises" / "format_2"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Two runs from 2019, with a history. Discards weigh half as much as the landings."""
    folder, facts = tmp_path_factory.mktemp("medians"), {"first_year": 2019, "warm_up_years": 0}
    made_up.folder(folder, {"hcr.f": [0.1, 0.2]}, facts=facts)
    for run in (1, 2):
        tables = made_up.tables(run, made_up.arrays(run)) | made_up.history_tables(run, made_up.arrays(run + 5))
        for name in ("areas", "area_history"):
            tables[name] = tables[name].with_columns(discards=pl.col("yield") / 2, total_catch=1.5 * pl.col("yield"))
        write_part(folder, Part(run, 1, 6), tables)
    return mse.load(folder)


@pytest.mark.parametrize("period", [(2019, 2023), (2024, 2028), (11, 20)])
def test_medians_pool_years_and_replicates_and_icv_looks_back_one_year(results, period):
    series, first = made_up.arrays(1), period[0] % 2018
    years = slice(first - 1, first + period[1] - period[0])
    catch = 1.5 * np.hstack([made_up.arrays(6)["yield"][:, -1:], series["yield"]]).sum(axis=2)
    expected = {
        ("median_catch", "all"): catch[:, 1:],
        ("median_landings", "2"): series["yield"][..., 1],
        ("median_ssb", "1"): made_up.UNFISHED * series["depletion"][..., 0],
        ("median_f", "3"): series["f"][..., 2],
        ("median_icv", "all"): abs(catch[:, 1:] / catch[:, :-1] - 1),
    }
    summary = mse.summarise(results, StatisticSettings(period=period), [name for name, _ in expected])
    for (name, unit), values in expected.items():
        row = summary.filter(run=1, statistic=name, unit=unit).select("median", "mean", "q25").row(0)
        assert row == pytest.approx(np.quantile(values[:, years], [0.5, 0.5, 0.25]), rel=1e-12)


def test_an_objective_is_the_pooled_median(results):
    ranking = mse.rank(results, best="median_catch over 2029-38")
    expected = [np.median(1.5 * made_up.arrays(run)["yield"][:, 10:20].sum(axis=2)) for run in (1, 2)]
    assert ranking.table["median_catch over 2029-2038"].to_list() == pytest.approx(sorted(expected, reverse=True))
    with pytest.raises(mse.InputError, match="median over all replicates and years"):
        mse.rank(results, best="10th percentile of median_catch")


def test_the_intervals_of_a_median_and_of_a_paired_difference_hold_the_truth():
    """Years are strongly correlated within a replicate, and the true medians are 1 and 1.1."""
    random, n, covered = np.random.default_rng(1), 100, []
    for _ in range(400):
        logs = 0.4 * random.normal(size=(n, 1)) + 0.3 * random.normal(size=(n, 10))
        pair = np.exp(logs), 1.1 * np.exp(logs + 0.1 * random.normal(size=(n, 10)))
        samples = {("median_f", str(i)): Sample.of(np.arange(n).repeat(10), x.ravel()) for i, x in enumerate(pair)}
        one, other = scores_of(samples, [declared()["median_f"]]).values["value"].to_numpy().reshape(3, n)[:2]
        errors = np.array([one - 1, other - one - 0.1])
        covered.append(abs(errors.mean(axis=1)) < 1.984 * errors.std(axis=1, ddof=1) / n**0.5)
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.033)  # three binomial errors


def test_an_own_statistic_keeps_a_name_that_was_free_in_release_0_2(results):
    own = Statistic("mean_catch", "areas", lambda _: pl.col("catch").mean())
    found = mse.summarise(results, statistics=[own]).filter(run=1, unit="1")["mean"].item()
    assert found == pytest.approx(1000 * made_up.arrays(1)["yield"][:, -25:, 0].mean())


def test_a_folder_without_discards_stored_says_why_it_has_no_catch(capsys):
    assert {"median_landings", "median_catch"} & set(mse.summarise(FORMAT_2)["statistic"]) == {"median_landings"}
    assert main(["summary", str(FORMAT_2), "--statistic", "median_catch"]) == 0
    assert "earlier release" in capsys.readouterr().err
