"""Memory does not grow with the number of fits, or with the number of runs that are read."""

import gc
import weakref
from dataclasses import dataclass

import pytest
from polars.testing import assert_frame_equal

import mse
from mse.statistics.sources import RunData
from tests.runs import small_run

ESTIMATES = weakref.WeakSet()
ALIVE = []


@dataclass(frozen=True)
class CountsEstimates:
    def from_truth(self, truth, streams, previous=None):
        ESTIMATES.add(truth)
        ALIVE.append(len(ESTIMATES))
        return truth


def test_old_fits_are_let_go(tmp_path):
    gc.disable()  # so that only the loop's own references count
    try:
        small_run(tmp_path, assessment=CountsEstimates(), replicates=10, years=120)
        assert not ESTIMATES
    finally:
        gc.enable()
    assert len(ALIVE) > 1000
    assert max(ALIVE) <= 5


def test_finished_rows_are_written_once_there_are_many(tmp_path, monkeypatch):
    monkeypatch.setattr("mse.runner.writer._MAX_ROWS_HELD", 1)
    monkeypatch.setattr("mse.runner.backlog._TASK_SECONDS", 1e-9)
    small_run(tmp_path, replicates=5)
    assert len(list((tmp_path / "areas").iterdir())) == 5


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    return small_run(tmp_path_factory.mktemp("sweep"), "seed=1,2,3,4", replicates=1, multirun=True).path


def test_a_summary_holds_one_run_at_a_time(sweep, monkeypatch):
    read, readers, held = RunData._read, {}, []

    def watched_read(data, table):
        readers[data.run] = weakref.ref(data)
        held.append(sum(reader() is not None for reader in readers.values()))
        rows = read(data, table)
        assert len(rows) <= 30 * 4  # the years and areas of one run
        return rows

    monkeypatch.setattr(RunData, "_read", watched_read)
    mse.summarise(sweep, statistics="mean_yield")
    assert len(readers) == 4
    assert max(held) == 1


def test_a_large_run_is_summarised_in_pieces_with_the_same_result(tmp_path, monkeypatch):
    results = small_run(tmp_path, "assessment=shortcut", replicates=7, years=50)
    whole, read, sizes = results.summary(), RunData._read, []
    monkeypatch.setattr("mse.statistics.sources._PIECE_YEARS", 100)
    monkeypatch.setattr(RunData, "_read", lambda data, table: sizes.append(len(rows := read(data, table))) or rows)
    assert_frame_equal(results.summary(), whole)
    assert max(sizes) == 2 * 50 * 4


def test_an_export_comes_in_pieces(sweep):
    assert [piece["run"].unique().item() for piece in mse.load(sweep).batches("areas")] == [1, 2, 3, 4]
