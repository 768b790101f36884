"""A user's own config, and a data folder's settings, as people save them."""

import pytest

from mse.config.compose import Composer
from mse.config.source import MAX_YAML_VALUES, parse_yaml
from mse.core import InputError
from mse.fitting.job import Request
from mse.fitting.preparing import prepare
from tests.mse.readers.examples import write_folder

CONFIG = "# @package _global_\n# Forty years\nyears: 40\nhcr:\n  target: 0.55\n"
WAYS = {
    "a comment first": ("mine.yaml", "# Forty years\n# @author A. N. Other\n" + CONFIG),
    "a document marker": ("mine.yaml", "---\n" + CONFIG),
    "no-break spaces": ("mine.yaml", CONFIG.replace(": ", ":\N{NO-BREAK SPACE}").replace("  ", "\N{NO-BREAK SPACE}")),
    "a code fence": ("mine.yaml", f"```yaml\n{CONFIG}```\n"),
    "a short extension": ("mine.yml", CONFIG),
    "capitals": ("mine.YAML", CONFIG),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_config_gives_its_values(way, tmp_path):
    name, text = WAYS[way]
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment" / name).write_text(text, "utf-16")
    composer = Composer([tmp_path])
    values = composer.compose(["experiment=mine"]).values
    assert (values["years"], values["hcr"]["target"]) == (40, 0.55)
    assert composer.choices("experiment")["mine"] == "Forty years"


def test_settings_are_found_by_either_extension_but_not_both(tmp_path):
    folder = write_folder(tmp_path / "data")
    (folder / "settings.YML").write_text("draws: 7\n")
    job = prepare(Request("fit", folder))
    assert job.settings.draws == 7 and not any("settings" in note.rpartition(":")[2] for note in job.notes)
    (folder / "settings.yaml").write_text("draws: 8\n")
    with pytest.raises(InputError, match="Keep one"):
        prepare(Request("fit", folder))


def test_a_wrong_setting_is_traced_to_its_file(tmp_path):
    folder = write_folder(tmp_path / "data")
    (folder / "settings.yaml").write_text("draws: -1\n")
    with pytest.raises(InputError, match=r"draws: cannot be -1.*It is set in .*settings.yaml"):
        prepare(Request("fit", folder))


def test_a_long_list_is_refused_before_it_is_parsed():
    with pytest.raises(InputError, match="over the limit"):
        parse_yaml("last_tac: [" + "1," * (MAX_YAML_VALUES + 1), "settings.yaml")
