"""What replicates and runs share within a process changes none of their numbers."""

import pickle
from dataclasses import dataclass

import pytest
from polars.testing import assert_frame_equal

import mse
from assessments.sam.assessment import Sam
from assessments.unit_stock.own import Own
from mse.core.repeatable import is_repeatable
from mse.loop import first_fit
from mse.storage import fit_folder
from tests.laws.real import Fitted
from tests.laws.running import forget, frames_of, lived, planned


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """A state-space fit with two draws, whose last catch is not yet known."""
    data = fit_folder.read_fit(Fitted("sam", last_catch=False).path).observations
    return mse.fit(data, assessment="sam", draws=2, output=tmp_path_factory.mktemp("drawn") / "fit", report=False).path


def keys_of(stock, **more):
    return {"operating_model": "fitted", "operating_model.path": stock.path, "years": 3} | more


def assert_same(one, other):
    for name, frame in one.items():
        assert_frame_equal(*(each.drop("seconds", strict=False) for each in (frame, other[name])), check_exact=True)


@pytest.mark.parametrize("assessment", ["sam", "standard", "asap"])
def test_a_shared_first_fit_gives_the_numbers_of_one_that_is_not(assessment, monkeypatch):
    keys = keys_of(Fitted(assessment), assessment=assessment)
    forget()
    run = planned(keys)
    shared = {number: frames_of(lived(run, number)) for number in (3, 1, 2)}
    assert len(first_fit._KEPT) == is_repeatable(run.experiment.assessment)
    monkeypatch.setattr(first_fit, "is_repeatable", lambda _: False)
    for number in (1, 2):
        assert_same(frames_of(lived(run, number)), shared[number])


def test_a_first_fit_is_shared_only_for_equal_settings_and_data():
    data = fit_folder.read_fit(Fitted("sam").path).observations
    forget()
    fit = first_fit.first_fit(Sam(), data)
    assert first_fit.first_fit(Sam(), data.during(slice(None))).warm_start is fit.warm_start
    assert first_fit.first_fit(Sam(window=30), data).warm_start is not fit.warm_start
    assert len(first_fit.first_fit(Sam(), data.during(slice(-1))).years) == len(fit.years) - 1


def test_asking_for_details_leaves_the_shared_warm_start_as_it_was():
    data = fit_folder.read_fit(Fitted("sam").path).observations
    fit = first_fit.first_fit(Sam(), data.during(slice(-1)))
    before = Sam().fit(data, fit)
    assert fit.details().series["ssb"].se.min() > 0
    assert (Sam().fit(data, fit).numbers == before.numbers).all()


def test_a_users_subclass_is_never_shared():
    @dataclass(frozen=True)
    class Mine(Sam):
        pass

    assert is_repeatable(Sam())
    assert not is_repeatable(Mine()) and not is_repeatable(Own(Sam(), (Sam(), Mine())))


def test_runs_on_one_fit_hold_one_copy_of_it_in_a_worker():
    runs = [planned(keys_of(Fitted("sam"), seed=seed)) for seed in (1, 2)]
    one, other = (pickle.loads(pickle.dumps(run.experiment)).saved_fit for run in runs)
    assert one is other and (one.estimate.numbers == runs[0].experiment.saved_fit.estimate.numbers).all()


@pytest.mark.parametrize(
    "more",
    [
        {"assessment": "shortcut"},
        {"assessment": "none", "hcr": "index_target", "operating_model.recruitment.resample": True},
        {"reference.curves": ["ricker", "segmented"], "operating_model.change.weight.factor": 0.8},
    ],
)
def test_shared_draws_give_the_same_numbers_in_any_order(more, drawn):
    run = planned({"operating_model": "fitted", "operating_model.path": drawn, "years": 4} | more)
    numbers, alone = range(1, 5), {}
    for number in numbers:  # there are two draws, so some of these take the same
        forget()
        alone[number] = frames_of(lived(run, number))
    for number in (*reversed(numbers), *numbers):
        assert_same(frames_of(lived(run, number)), alone[number])


def test_procedures_share_their_draws_and_cases_do_not(drawn):
    def history(**more):
        keys = {"operating_model": "fitted", "operating_model.path": drawn, "years": 2, "assessment": "perfect"}
        return lived(planned(keys | more)).simulation._stock.past

    shared = history()
    assert shared is history(hcr="constant_f", **{"hcr.f": 0.2})
    assert shared is not history(**{"operating_model.recruitment.sd": 0.1})
    assert shared is not history(**{"reference.spr": 0.3})
