import errno
import os
import signal
from dataclasses import dataclass

import pytest

import mse
from tests.runs import assert_same_numbers, small_run


def stop(number, frame):
    raise RuntimeError("the job's time is up")


@dataclass(frozen=True)
class OnABadMachine:
    """A rule and an assessment, under which the machine fails as the environment says."""

    def from_truth(self, truth, streams, previous=None):
        self._work("assessment")
        return truth

    def advise(self, forecast):
        self._work("hcr")
        return mse.core.Advice(f=0.3)

    def _work(self, role):
        where, _, how = os.environ.get("MACHINE", "").partition(" ")
        if where == role and how == "signal":
            signal.raise_signal(signal.SIGTERM)
        if where == role and how == "memory":
            raise MemoryError
        if where == role:
            raise ValueError("cannot save") from OSError(getattr(errno, how), how)


@pytest.mark.parametrize("failure", ["hcr signal", "hcr ENOSPC", "assessment memory", "assessment EDQUOT"])
def test_the_run_ends_and_resumes_unspoilt(tmp_path, monkeypatch, request, failure):
    before = signal.signal(signal.SIGTERM, stop)
    request.addfinalizer(lambda: signal.signal(signal.SIGTERM, before))
    settings = {"hcr": OnABadMachine(), "assessment": OnABadMachine(), "years": 23}
    with monkeypatch.context() as patch:
        patch.setenv("MACHINE", failure)
        with pytest.raises(mse.RunError, match="The machine stopped the work"):
            small_run(tmp_path / "stopped", **settings)
    resumed = small_run(tmp_path / "stopped", **settings)
    assert resumed.table("events").is_empty()
    assert_same_numbers(resumed, small_run(tmp_path / "whole", **settings))


def test_a_missing_file_is_the_rules_own_failure(tmp_path, monkeypatch):
    monkeypatch.setenv("MACHINE", "hcr ENOENT")
    with pytest.warns(UserWarning, match="Failures of the rule"):
        assert not small_run(tmp_path, hcr=OnABadMachine()).partial
