"""Real stocks, against the results of the R package spict."""

import json

import numpy as np
import pytest

import mse
from assessments.spict import Spict
from assessments.spict.priors import BY_INDEX, SINGLE
from benchmarks.spict import assessment_in
from hcr import Fractile

STOCKS = """albacore_south_atlantic anglerfish_celtic_biscay argentine_faroe bigeye_atlantic cod_faroe cod_north_sea
hake_namibia lobster_new_zealand mako_north_atlantic nephrops_galicia plaice_irish_sea pollack_biscay
whiting_irish_sea"""


def differences(folder, output):
    """The objective's, and the largest relative ones in the standard errors, the yearly status and each case's TAC."""
    expected, model = json.loads((folder / "expected.json").read_text()), assessment_in(folder)
    fit = mse.fit(folder, assessment=model, draws=0, output=output / "fit", report=False)
    assert fit.converged
    ours = [se for _, se in fit.details.parameters.values()]
    order = sorted(expected["standard_errors"], key=(*SINGLE, *BY_INDEX).index)
    errors = [*np.divide(ours, np.hstack([expected["standard_errors"][name] for name in order]))]
    status = {row["quantity"]: row for row in fit.details.extras["status"]}
    for name in ("Bmsy", "Fmsy", "MSY"):
        for kind, prefix in (("stochastic", ""), ("deterministic", "deterministic ")):
            errors.append(status[prefix + name.upper()]["se of log"] / expected[kind][f"se_log_{name}"])
    values, years = [], len(fit.estimate.years)
    for name, ours in (("B_over_Bmsy", "b_over_bmsy"), ("F_over_Fmsy", "january_f_over_fmsy")):
        own = fit.series[ours]
        values += [*(own.values[:, 0] / expected["yearly"][name][:years])]
        errors += [*((own.se / own.values)[:, 0] / expected["yearly"][f"se_log_{name}"][:years])]
    found = {"objective": fit.estimate.convergence.objective - expected["objective"]}
    found |= {"se": abs(np.array(errors) - 1).max(), "status": abs(np.array(values) - 1).max()}
    checks = {row["check"]: row["figures"] for row in fit.details.extras["checklist"]}
    spans = [int(text) for name, text in checks.items() if "order of magnitude" in name]
    assert spans == [expected["checklist"]["orders_B"], expected["checklist"]["orders_F"]]
    caught = fit.estimate.years[np.isfinite(fit.observations.fishery.catch[:, 0])][-1]
    for case, advice in expected["advice"].items():
        used = fit
        if case != "constant_F" and status["n"]["estimate"] < 1:  # the package changes to these, in those cases alone
            plain = Spict(model.priors, model.fixed, model.step, reference_points="deterministic")
            used = mse.fit(folder, assessment=plain, draws=0, output=output / case, report=False)
        if advice["year"] == fit.estimate.years[-1]:  # an index has begun that year, and advice is for a later one
            tac = Fractile().advise(used.estimate.projected(None, advice["year"])).catch[0]
            found[case] = tac / advice["tac"] - 1
            continue
        keys = [f"management.lag={advice['year'] - max(caught, fit.estimate.years[-2]) - 1}"]
        keys += [f"management.known_catch=[{advice['intermediate_catch']}]"] if case == "given_catch" else []
        ours = mse.advise(used.path, *keys, "management.on_failure=use_fit", report=False)
        assert ours.year == advice["year"]
        found[case] = ours.total["tac"] / advice["tac"] - 1 if advice["tac"] > 1e-3 else ours.total["tac"]
    return found


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("stock", STOCKS.split())
def test_a_real_stock_has_the_packages_fit_and_advice(reference, stock, tmp_path):
    found = differences(reference / "spict" / stock, tmp_path)
    assert abs(found.pop("objective")) < 1e-3 and found.pop("se") < 0.02
    assert found == pytest.approx(dict.fromkeys(found, 0), abs=0.005)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_fit_whose_scale_is_not_determined_gives_no_advice(reference, tmp_path):
    folder = reference / "spict" / "whiting_irish_sea"
    with pytest.raises(mse.RunError, match="NOT plausible"):
        mse.advise(folder, assessment=assessment_in(folder), draws=0, output=tmp_path, report=False)
