"""The dissertation's chapter 4 model: settings for each fleet and survey, and fleets known only by their tags."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

import mse
from assessments.itcaan.model import ItcaanModel
from mse.core import InputError
from mse.readers.stock import write_tables
from tests.assessments.itcaan.made_up import ChapterFour, Stock, itcaan, source
from tests.assessments.itcaan.test_fit import assert_gives_back


@pytest.fixture(scope="module")
def chapter_four():
    return ChapterFour().simulate()


def test_data_without_noise_give_back_the_truth(chapter_four):
    observations, truth = chapter_four
    estimate = itcaan(**ChapterFour.KEYS).fit(observations)
    assert_gives_back(estimate, truth, 0.01)
    details = estimate.details()
    assert not details.warnings
    assert list(estimate.managed) == [True, True, False] * 3
    before, after = (details.at_age["Selectivity"][f"2 gear1, {years}"] for years in ("2001 to 2005", "2006 to 2012"))
    np.testing.assert_allclose(before / after, [3, 1, 1, 1, 1], rtol=0.01)
    assert len([name for name in details.parameters if name.startswith("logit_reporting")]) == 4


def test_it_can_be_set_up_in_a_folder_of_tables(chapter_four, tmp_path):
    observations, truth = chapter_four
    folder = write_tables(observations, tmp_path / "stock")
    keys = {f"assessment.{key}": value for key, value in ChapterFour.KEYS.items()}
    (folder / "settings.yaml").write_text(yaml.safe_dump({"assessment": "itcaan", **keys}))
    with pytest.warns(UserWarning, match="no catch for 1 gear2"):
        fit = mse.fit(folder, draws=0, report=False, output=tmp_path / "fit")
    assert fit.plausible
    np.testing.assert_allclose(fit.estimate.fishing_mortality, truth.fishing_mortality, rtol=0.01)


def test_noisy_data_give_back_the_truth_on_average():
    assessment, truth = itcaan(**ChapterFour.KEYS), ChapterFour().simulate()[1]
    fits = [assessment.fit(ChapterFour(seed=seed).simulate()[0]) for seed in range(12)]
    assert all(fit.convergence.converged for fit in fits)
    for quantity in (
        lambda stock: stock.ssb.sum(),
        lambda stock: stock.fishing_mortality[:, 2::3].mean(),
        lambda stock: stock.sampling.reporting[0, 1],
        lambda stock: stock.biology.natural_mortality.mean(),
    ):
        assert np.mean([quantity(fit) for fit in fits]) == pytest.approx(quantity(truth), rel=0.04)


def test_a_fleet_whose_f_cannot_be_told_from_its_reporting_is_warned_of(chapter_four):
    observations = chapter_four[0]
    tags = observations.tags
    standard = replace(tags, releases=tags.releases * ~tags.high_reward[:, None])
    (warning,) = itcaan().fit(replace(observations, tags=standard)).details().warnings
    assert "F and reporting can hardly be told apart for 1 gear2, 2 gear2, 3 gear2" in warning


def test_tags_from_a_fleet_with_a_catch_of_zero_are_warned_of():
    observations = Stock(gears=2, seed=1).simulate()[0]
    closed = replace(observations.fishery, catch=observations.fishery.catch * [1, 0, 1, 1])
    (warning,) = itcaan().fit(replace(observations, fishery=closed)).details().warnings
    assert f"{observations.tags.recoveries[:, :, 1].sum():,.0f} tags were reported by 1 gear1" in warning


def test_a_variance_ratio_sets_the_sd_of_its_own_source_alone():
    observations = Stock(gears=2, seed=1).simulate()[0]
    ratios = [source(name, variance_ratio=ratio) for name, ratio in (("gear1", 4), ("1 gear1", 9), ("survey 2", 0.25))]
    sampling = itcaan(catch_sd=0.1, sources=ratios).fit(observations).sampling
    np.testing.assert_allclose(np.log1p(sampling.catch_cv**2), 0.01 * np.array([1, 9, 1, 4]))
    np.testing.assert_allclose(np.log1p(sampling.survey_cv**2), 0.01 * np.array([2, 0.25, 2]))


def test_a_walk_has_its_own_ratio_and_none_at_zero():
    ratios = [source(1, walk_variance_ratio=0), source(2, walk_variance_ratio=4)]
    model = ItcaanModel(Stock(seed=1).simulate()[0], itcaan(catch_sd=0.1, sources=ratios))
    names, x = model.parameters.names, model.parameters.start.copy()
    assert "log_catchability[1]" in names
    before = model.terms(x)["catchability"]
    x[names.index("log_catchability[2, 2012]")] += 0.3
    assert model.terms(x)["catchability"] - before == pytest.approx(0.3**2 / (2 * 4 * 0.1**2))


def test_a_block_without_age_samples_joins_its_neighbour():
    observations = Stock(seed=1).simulate()[0]
    blocks = [source("1", selectivity_blocks=[1990, 2007, 2050]), source("2", selectivity_blocks=[2050])]
    details = itcaan(sources=blocks).fit(observations).details()
    assert list(details.at_age["Selectivity"]) == ["1, 2001 to 2006", "1, 2007 to 2012", "2"]
    assert "Selectivity does not change, since only one of its blocks has age samples: 2." in details.notes


@pytest.mark.parametrize(
    ("entry", "keys", "reason"),
    [
        (source("gaer1", variance_ratio=2), {}, "no fleet, gear or survey 'gaer1'.*gear1"),
        (source("gear1", variance=2), {}, "no such key.*variance_ratio"),
        (source("gear1", variance_ratio=0), {}, "cannot be 0"),
        (source("gear1"), {}, "sets nothing"),
        (source(variance_ratio=2), {}, "is empty"),
        (source("recruits", walk_variance_ratio=1), {}, "survey_catchability_walk is null"),
        (source("recruits", reporting_group="all"), {}, "reports no tags"),
        (source("gear1", reporting_group="anglers"), {"reporting": {"shared": True}}, "no effect"),
        (source("gear1", block_ages=[1]), {}, "without selectivity_blocks"),
        (source("gear1", selectivity_blocks=[2006], block_ages=[9]), {}, "no age 9"),
        (source("gear1", selectivity_blocks=[2006], block_ages=[1], selectivity="logistic"), {}, "as a whole"),
        (source("gear1", selectivity="logistic"), {"selectivity_by": "area"}, "two forms"),
    ],
)
@pytest.mark.usefixtures("unused_keys_raise")
def test_a_wrong_name_or_an_idle_key_is_refused(chapter_four, entry, keys, reason):
    with pytest.raises(InputError, match=reason):
        model = itcaan(sources=[entry], **keys)
        model.check_keys()
        model.fit(chapter_four[0])
