import json

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime

import mse
from mse.cli import main
from mse.fitting import mcmc
from mse.fitting.posterior import Density
from mse.readers.stock import read_tables
from mse.report import figures
from tests.mse.fitting import likelihoods as known
from tests.mse.fitting.toy import Toy

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CONJUGATE = ["+assessment._target_=tests.mse.fitting.likelihoods.Conjugate", "uncertainty=mcmc", "mcmc.chains=2"]


def test_the_chains_follow_posteriors_known_in_closed_form_and_give_the_draws(data):
    fit = mse.fit(data, *CONJUGATE, "mcmc.samples=1500", draws=50, report=False)
    values, posterior = known.VALUES, fit.posterior
    n, variance = values.size, values.var(ddof=1)
    expected = {
        "mean": (lambda x: x, stats.t(n - 1, values.mean(), np.sqrt(variance / n))),
        "log_sigma": (lambda x: (n - 1) * variance * np.exp(-2 * x), stats.chi2(n - 1)),
        "log_rate": (np.exp, stats.gamma(known.COUNT + 1, scale=1 / known.EXPOSURE)),  # 0.22 off without the Jacobian
        "share": (lambda x: x, stats.beta(known.SUCCESSES + 1, known.TRIALS - known.SUCCESSES + 1)),
        "wait": (lambda x: x, stats.expon(scale=1 / 4)),
    }
    for name, (transform, distribution) in expected.items():
        distance = stats.kstest(transform(posterior.trace(name).ravel()), distribution.cdf).statistic
        assert distance < 1.95 / np.sqrt(posterior.ess_bulk[posterior.names.index(name)]), name  # the 0.1% level
    assert posterior.max_rhat < 1.01 and posterior.min_ess > 400

    levels = np.log([draw.ssb[-1, 0] / fit.estimate.ssb[-1, 0] for draw in fit.draws]) + values.mean()
    assert len(levels) == 50 and np.abs(levels[:, None] - posterior.trace("mean").ravel()).min(axis=1).max() < 1e-4
    assert fit.estimate.sampling.catch_cv == pytest.approx(np.sqrt(variance), rel=1e-3)
    stored = mse.load(fit.path)
    assert stored.table("chains").equals(fit.table("chains")) and stored.to_dict()["mcmc"] == fit.to_dict()["mcmc"]
    assert len(figures.trace(stored).data) >= 2 and figures.posterior(stored).data


def test_short_chains_are_shown_with_warnings_that_reach_the_advice_and_repeat_by_seed(data, capsys):
    command = ["fit", str(data), *CONJUGATE, "mcmc.samples=20", "mcmc.warmup=30", "output=fit"]
    assert main(command) == 0
    shown = capsys.readouterr()
    assert "R-hat" in shown.out and "Traces" in shown.out and "Jacobian exp(x): log_rate" in shown.out
    assert "There are 40 draws" in shown.err
    first = mse.load("fit")
    assert 'id="section-mcmc"' in (first.path / "report.html").read_text()
    assert main([*command, "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)["mcmc"]
    assert summary == first.to_dict()["mcmc"] | {"seconds": summary["seconds"]}
    assert {"max_rhat", "min_ess", "divergences"} <= set(summary)
    advice = mse.advise("fit", "management.on_failure=use_fit")
    assert any("effective sample size" in text for text in advice.warnings)
    assert any("40 draws of the parameters by MCMC" in text for text in advice.assumptions)


def test_the_gradient_of_the_density_is_exact_near_the_bounds_too(data):
    density = Density(known.Conjugate().fit(read_tables(data)[0]).details().fitted_model)
    for z in np.random.default_rng(0).normal(0, 2, (5, 5)):
        differences = approx_fprime(z, lambda at: density.log_density(at)[0], 1e-7)
        np.testing.assert_allclose(density.log_density(z)[1], differences, rtol=1e-4, atol=1e-4)


def test_chains_that_disagree_have_a_high_rhat_and_a_constant_has_none():
    chains = np.random.default_rng(0).standard_normal((4, 500, 3)) * [1, 1, 0]
    chains[0, :, 1] += 2
    rhat, bulk, _ = mcmc.diagnostics(chains)
    assert rhat[0] < 1.01 < 1.2 < rhat[1] and np.isnan(rhat[2]) and bulk[0] == pytest.approx(2000, rel=0.2)


def test_what_cannot_be_sampled_is_refused_with_its_fix(data, monkeypatch):
    with pytest.raises(mse.InputError, match="needs an assessment with a likelihood"):
        mse.fit(data, assessment=Toy(), uncertainty="mcmc")
    with pytest.raises(mse.InputError, match="no effect unless uncertainty=mcmc"):
        mse.fit(data, "mcmc.samples=50", strict=True)
    monkeypatch.setattr(mcmc, "find_spec", lambda name: None)
    with pytest.raises(mse.InputError, match=r"pip install '\.\[mcmc\]'"):
        mse.fit(data, uncertainty="mcmc")
