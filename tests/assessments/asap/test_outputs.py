"""What a fit hands over besides the stock: status, exploitable biomass, the projection and AGEPRO's file."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from assessments.asap import Asap, AsapReader
from assessments.asap.agepro import bootstrap_file
from assessments.asap.inputs import Export, ExportedRecruits
from assessments.asap.reference_points import Pattern, reference_points
from assessments.asap.state import State
from mse.cli.fit import _print_fit
from tests.assessments.asap.made_up import Options, asap3_text, asap4_text

PLAN = ((-1, 1, 150, 1), (700, 2, 0.4, 1), (-1, 3, -99, 1))


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("asap")
    (folder / "stock.dat").write_text(asap3_text(Options(rich=False, penalty=1, projection=PLAN)))
    return mse.fit(folder / "stock.dat", output=folder / "fit", draws=7)


def test_status_and_its_errors_agree_with_asaps_own_bisection(fit):
    model, optimum = fit.estimate.warm_start

    def ratios(x):
        state = State.at(model.assembly, x)
        points = reference_points(pattern := Pattern.of(state))
        return np.array([state.ssb[-1] / points.by_year["SSBmsy"][-1], pattern.current[-1] / points.directed_fmsy])

    ours = [fit.series[name] for name in ("asap_ssb_over_ssbmsy", "asap_f_over_fmsy")]
    assert [one.values[-1, 0] for one in ours] == pytest.approx(ratios(optimum.x), rel=1e-4)
    slopes = [(ratios(optimum.x + step) - ratios(optimum.x - step)) / 0.4 for step in 0.2 * optimum.covariance_root.T]
    assert [one.se[-1, 0] for one in ours] == pytest.approx(np.linalg.norm(slopes, axis=0), rel=0.02)
    assert "asap_f_over_f40" not in fit.series


def test_without_a_curve_f_is_shown_over_the_proxy_alone():
    text = asap4_text(
        Options(rich=False, penalty=1, use_curve=0, projection=((-1, 2, 0.4, 1), (-1, 4, -99, 1), PLAN[2]))
    )
    details = Asap().fit(AsapReader().read("stock.dat", text)).details()
    at_f40, at_current, _ = details.extras["projection"]
    assert not [name for name in (*details.series, *details.extras) if "msy" in name]
    assert details.extras["asap_f_over_f40"][-1] == pytest.approx(at_current["f"] / at_f40["f"], rel=1e-4)
    assert "do not determine FMSY" in details.tables["projection"].guide


def test_exploitable_biomass_weighs_each_age_by_its_share_of_the_largest_f(fit):
    fishing, weight = fit.estimate.fishing_mortality.sum(axis=1), fit.estimate.warm_start.model.assembly.inputs.life
    expected = (fit.estimate.numbers[:, 0] * fishing * weight.landed_weight).sum(axis=1) / fit.estimate.f[:, 0]
    assert fit.to_dict()["exploitable_biomass"] == pytest.approx(expected)


def test_the_projection_is_stored_printed_and_on_the_page(fit, capsys):
    table = mse.load(fit.path).table("projection")
    assert table["rule"].to_list() == ["landings", "spr", "fmsy"]
    assert table["landings"][0] == pytest.approx(150, rel=1e-4)
    assert (fit.path / "tables" / "projection.parquet").is_file()
    _print_fit(fit)
    for shown in (capsys.readouterr().out, (fit.path / "report.html").read_text()):
        assert "The projection in the ASAP file" in shown


def test_the_draws_numbers_are_in_a_table_and_in_agepros_file(fit):
    last = fit.table("draw_numbers").filter(year=int(fit.estimate.years[-1]))
    expected = np.array([draw.numbers[-1, 0] for draw in fit.draws])
    np.testing.assert_array_equal(last.sort("draw", "age")["numbers"], expected.ravel())
    np.testing.assert_allclose(np.loadtxt(fit.path / "files" / "agepro.bsn"), expected, rtol=1e-7)


def test_agepros_file_follows_the_options_for_the_year_and_the_recruits(fit):
    def written(export):
        return np.array(bootstrap_file(export, (stock,))["agepro.bsn"].split(), dtype=float)

    stock, projected = fit.estimate, fit.details.extras["projection"][0]
    ahead = written(Export(next_year=True, recruits=ExportedRecruits.CURVE))
    assert (ahead[0], ahead @ stock.biology.weight[-1, 0]) == pytest.approx(
        (projected["recruitment"], projected["january_biomass"])
    )
    mean = Export(False, ExportedRecruits.GEOMETRIC_MEAN, stock.years[2], stock.years[3])
    assert written(mean) == pytest.approx([np.sqrt(stock.recruitment[2:4].prod()), *stock.numbers[-1, 0, 1:]])
    deviations = [value for name, (value, _) in fit.details.parameters.items() if "recruitment deviation" in name]
    on_curve = stock.recruitment[-1, 0] / np.exp(deviations[-1] - np.mean(deviations))
    assert written(replace(mean, recruits=ExportedRecruits.CURVE))[0] == pytest.approx(on_curve)
