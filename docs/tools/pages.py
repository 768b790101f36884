"""The pages as the site needs them: with their generated parts, and with no link that leaves the site.

A line `<!-- generated: NAME ARGUMENT ... -->` is replaced by what `GENERATORS[NAME]` returns for those arguments.
A quotation that starts with "The [built manual]" stands in for that part in the repository, and is left out.
"""

import os
import re
import shutil
from pathlib import Path

from docs.tools import keys
from mse.core.finding_codes import NOTES, WARNINGS
from mse.statistics import StatisticSettings, declared

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
_FROM_THE_ROOT = {ROOT / "README.md": Path("index.md"), ROOT / "CONTRIBUTING.md": Path("contributing.md")}
_MARKER = re.compile(r"^<!-- generated: (.*?) -->$", re.MULTILINE | re.DOTALL)
_STAND_IN = re.compile(r"^> The \[built manual\].*\n(> .*\n)*", re.MULTILINE)
_CODE_OR_LINK = re.compile(r"(?ms:^```.*?^```)|`[^`\n]*`|\[([^][]*)\]\((?!\w+:)([^)#]+)(#[^)]*)?\)")


def _findings(severity: str) -> str:
    codes = {"note": NOTES, "warning": WARNINGS}[severity]
    return "\n".join(["| Code | Meaning |", "|---|---|", *(f"| `{code}` | {codes[code]} |" for code in sorted(codes))])


def _statistics(kind: str) -> str:
    filled = StatisticSettings().filled
    rows = [
        f"| `{name}` | {filled(item.label)} | {filled(item.formula)} | {item.measure} | {item.better} | {item.period} |"
        for name, item in declared(kind, worst=False).items()
    ]
    return "\n".join(["| Name | Meaning | Formula | Measure | Better | Period |", "|---" * 6 + "|", *rows])


def _files(*names: str) -> str:
    listings = ((name, (ROOT / name).read_text(encoding="utf-8")) for name in names)
    return "\n\n".join(f'```{name.rpartition(".")[2]} title="{name}"\n{text}```' for name, text in listings)


def _api(*names: str) -> str:
    return "\n\n".join(f"::: {name}" for name in names)


GENERATORS = {
    "keys": keys.table,
    "root": keys.root_table,
    "group": keys.group_tables,
    "findings": _findings,
    "statistics": _statistics,
    "files": _files,
    "api": _api,
}


def expanded(text: str) -> str:
    def generate(marker: re.Match[str]) -> str:
        name, *arguments = marker[1].split()
        return GENERATORS[name](*arguments)

    return _MARKER.sub(generate, _STAND_IN.sub("", text))


def _place(file: Path) -> Path:
    """Where a file of the repository lies in the site. Source files get a name that a browser shows as text."""
    if file.is_relative_to(DOCS):
        return file.relative_to(DOCS)
    copy = Path("repository", file.relative_to(ROOT))
    return _FROM_THE_ROOT.get(file, copy if file.suffix in (".ipynb", ".png") else Path(f"{copy}.txt"))


def _copy(file: Path, folder: Path) -> None:
    (folder / _place(file)).parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(file, folder / _place(file))


def _relinked(page: Path, text: str, folder: Path) -> str:
    def relink(link: re.Match[str]) -> str:
        if not link[2]:
            return link[0]
        target = (page.parent / link[2]).resolve()
        if target.is_dir():
            return link[1]
        if _place(target).parts[0] == "repository":
            _copy(target, folder)
        return f"[{link[1]}]({Path(os.path.relpath(_place(target), _place(page).parent)).as_posix()}{link[3] or ''})"

    return _CODE_OR_LINK.sub(relink, text)


def write_pages(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(DOCS, folder, ignore=shutil.ignore_patterns("tools"))
    for page in [*_FROM_THE_ROOT, *DOCS.rglob("*.md")]:
        text = _relinked(page, expanded(page.read_text(encoding="utf-8")), folder)
        (folder / _place(page)).write_text(text, encoding="utf-8")
