import pytest

from tests.mse.readers.examples import write_folder


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def data(tmp_path):
    """Eight years in two areas, whose catches grow by 100 and by 200 a year."""
    rows = [
        f"{2000 + n},{area},{n * step},1\n" for n in range(1, 9) for area, step in (("Nörth", 100), ("South bay", 200))
    ]
    return write_folder(tmp_path / "my data", catch="year,area,catch,effort\n" + "".join(rows))
