"""The docs' `bash` and `python` blocks are run, in order. The runs in `console` blocks are long, and only validated."""

import contextlib
import re
import shlex
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

import pytest

from docs.tools import keys, pages
from mse.cli import COMMANDS, main
from mse.core.types import Amounts, Proportion
from mse.runner.plan import Request, make_plan
from tests.runs import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
NEED_THE_USERS_FILES = re.compile(r"study.yaml|path=|--config-dir|HOST|my_")


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, text) for language, text in found if language in languages]


def commands(text):
    return [words for line in text.replace("\\\n", " ").splitlines() if (words := shlex.split(line, comments=True))]


def name(page):
    return "-".join(page.relative_to(ROOT).with_suffix("").parts).removeprefix("docs-")


def with_blocks(*languages):
    return pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, *languages)], ids=name)


def run(words):
    assert words[0] == "mse", "a bash block holds only mse commands"
    if ">" not in words:
        return main(words[1:])
    with Path(words[-1]).open("w", encoding="utf-8") as file, contextlib.redirect_stdout(file):
        return main(words[1:-2])


@pytest.mark.filterwarnings("ignore::UserWarning")
@with_blocks("bash", "python")
def test_a_page_can_be_followed_word_for_word(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting workers would cost more than these runs do
    names = {"__name__": __name__}
    for language, text in blocks(page, "bash", "python", "yaml"):
        if language == "yaml":
            if file := re.match(r"# (\w+\.yaml)\n", text):
                Path(file[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            for words in commands(text):
                assert run(words) == 0, words


def test_the_long_runs_are_valid():
    lines = {tuple(words) for page in PAGES for _, text in blocks(page, "console") for words in commands(text)}
    runs = [words for words in lines if words[:2] in (("mse", "run"), ("mse", "simtest"))]
    checked = {
        (words[1], *(word for word in words[2:] if not word.startswith(("output=", "hydra"))))
        for words in runs
        if not NEED_THE_USERS_FILES.search(" ".join(words))
    }
    assert len(checked) > 5
    for kind, *words in sorted(checked):
        assert make_plan(Request(kind, [word for word in words if word != "-m"], "-m" in words)).runs


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_every_link_leads_somewhere(page):
    text = re.sub(r"^```.*?^```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", pages.expanded(linked.read_text(encoding="utf-8")), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_every_command_works_in_cmd_powershell_and_bash(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
    lines = [
        span for span in re.findall(r"`([^`\n]+)`", prose) if re.match(r"mse \w+ |(--[\w-]+ )?'[\w.]+[<>]?=", span)
    ]
    lines += [line for _, text in blocks(page, "bash", "console") for line in text.splitlines()]
    assert [line for line in lines if not is_portable(line)] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_the_examples_in_help_texts_are_in_double_quotes(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    unquoted = re.sub(r'"[^"]*"', "", capsys.readouterr().out)
    assert not re.findall(r"'[\w.]+[<>]?=\S+|[a-z_.]+[<>]=\S+|[a-z_.]+=(?:[\[{]|\S+,\S)\S*", unquoted)


@pytest.mark.parametrize(
    "line",
    [
        "mse rank a --require 'p<=0.1'",
        "mse rank a --require p<=0.1",
        "mse run -m hcr=a,b",
        "mse run key=[1]",
        "mse run \\",
        "mse run  # a comment",
        "mse fit a && mse advise a",
        'mse fit "$HOME/a"',
        'mse rank a --require "p<=5%"',
        "NAME=value pytest",
    ],
)
def test_what_some_shell_would_change_is_found(line):
    assert not is_portable(line)


def is_portable(line):
    """Whether every shell passes on the same words. Each leaves double quotes alone, but for `$`, `%` and the like."""
    plain, quoted = r"[\w./:=+-]+", r'"[^"$`%!\\]+"'
    return bool(re.fullmatch(rf"(?!\w+=)(?:{plain}|{quoted})(?: (?:{plain}|{quoted}))*(?: > {plain})?", line))


def test_the_site_lists_every_page():
    listed = re.findall(r"[\w/-]+\.md$", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"), re.MULTILINE)
    written = [page.relative_to(pages.DOCS).as_posix() for page in pages.DOCS.rglob("*.md")]
    assert sorted(listed) == sorted(["index.md", "contributing.md", *written])


@pytest.mark.parametrize("page", sorted(pages.DOCS.glob("keys/*.md")), ids=name)
def test_every_key_has_a_comment(page):
    rows = [line for line in pages.expanded(page.read_text(encoding="utf-8")).splitlines() if line.startswith("| `")]
    assert len(rows) > 20
    assert [row for row in rows if row.endswith("|  |")] == []


class Shape(StrEnum):
    FLAT = "flat"  # at all ages
    DOME = "dome"


@dataclass(frozen=True)
class Inner:
    share: Proportion = 0.5  # of the catch


@dataclass(frozen=True)
class Outer:
    # By area;
    # None is no limit.
    limit: Amounts | None = None
    shape: Shape = Shape.DOME  # of the curve
    inner: Inner = field(default=Inner(0.25))
    years: tuple[int, int] = (1, 2)


def test_a_key_has_the_type_default_and_comment_of_its_field():
    assert list(keys.keys_of(Outer)) == [
        ("limit", "number ≥\u00a00; list", "`null`", "By area; `null` is no limit."),
        ("shape", "`flat`, `dome`", "`dome`", "of the curve<br>`flat`: at all ages"),
        ("inner.share", "number ≥\u00a00, ≤\u00a01", "`0.25`", "of the catch"),
        ("years", "list of 2", "`[1,2]`", ""),
    ]
