"""What Windows needs, as far as any system can test it."""

import shlex
from pathlib import Path

import pytest

from mse.config import shell
from mse.config.overrides import parse
from mse.storage import atomic


@pytest.mark.parametrize("path", [r"\\server\share\cod fit", r"C:\Users\Zoë\fit (2)", r"..\fits\new"])
def test_a_path_keeps_its_backslashes(path):
    assert parse(f"operating_model.path={path}").value() == path


def test_a_command_is_quoted_for_the_prompt(monkeypatch):
    monkeypatch.setattr(shell, "_WINDOWS", True)
    assert shell.command_line(["mse", "fit", r"C:\my data", r"output=a\b"]) == r'mse fit "C:\my data" output=a\b'


def test_a_file_that_is_held_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(), PermissionError()]

    def held(draft, path):
        if refusals:
            raise refusals.pop()
        return replace(draft, path)

    monkeypatch.setattr(atomic, "_PAUSES", (0, 0))
    monkeypatch.setattr(Path, "replace", held)
    atomic.write_atomically(tmp_path / "file", b"whole")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"whole"]


@pytest.mark.parametrize("word", ["output='cod'", "output='$HOME'", "a=\"b\" 'c'", "it's!", "plain", "two words"])
def test_a_command_for_a_posix_shell_reads_back_as_it_was(word, monkeypatch):
    monkeypatch.setattr(shell, "_WINDOWS", False)
    line = shell.command_line(["mse", word])
    assert shlex.split(line) == ["mse", word]
    assert "$" not in word or not line.startswith('mse "')
