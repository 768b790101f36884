import pytest

from mse.report import figures
from mse.report.chart import wrapped
from tests.runs import small_run


@pytest.mark.parametrize(
    ("label", "lines"),
    [
        (
            "natural mortality factor 2, reported share factor 1",
            ["natural mortality factor 2,", "reported share factor 1"],
        ),
        ("origin, ices", ["origin, ices"]),
        ("stay rates [[1], [1, 1, 1, 0.5]]", ["stay rates [[1], [1, 1,", "1, 0.5]]"]),
    ],
)
def test_a_long_label_breaks_between_its_keys(label, lines):
    assert wrapped(label, 24).split("<br>") == lines


def test_the_default_risk_can_be_drawn_by_its_plain_name(tmp_path):
    results = small_run(
        tmp_path, "hcr.target=0.5,0.65", "scenario=baseline,unequal_mixing", multirun=True, report=False
    )
    figure = figures.across_cases(results, statistic="p_low_ssb")
    assert figure.layout.title.text.startswith("Years with SSB under 20% of unfished")
