"""The benchmarks' own side still runs. They are timed by hand, never here."""

from benchmarks import scaling
from mse.core import Data
from mse.loop import simulate_observations


def test_the_itcaan_case_can_be_simulated():
    data = simulate_observations(["case=vincent_ch1/BEst20"], {Data.FISHERY, Data.SURVEYS, Data.TAGS})
    assert data.tags.recoveries.shape == (160, 40, 4)


def test_a_section_prints_its_table(capsys):
    scaling.perfect(effort=0.01)
    assert [line.split("|")[1].strip() for line in capsys.readouterr().out.splitlines()[2:]] == [
        "`perfect`",
        "`origin`",
    ]
