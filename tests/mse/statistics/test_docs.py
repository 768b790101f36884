from pathlib import Path

import pytest

from mse.statistics import StatisticSettings, declared

PAGE = Path(__file__).parents[3] / "docs" / "statistics.md"


def table(kind):
    filled = StatisticSettings().filled
    rows = [
        f"| `{name}` | {filled(item.label)} | {filled(item.formula)} | {item.measure} | {item.better} | {item.period} |"
        for name, item in declared(kind, worst=False).items()
    ]
    return "\n".join(["| Name | Meaning | Formula | Measure | Better | Period |", "|---" * 6 + "|", *rows])


@pytest.mark.parametrize("kind", ["run", "simtest"])
def test_the_docs_list_the_declarations(kind):
    assert f"\n\n{table(kind)}\n\n" in PAGE.read_text(encoding="utf-8"), f"The table should read:\n{table(kind)}"
