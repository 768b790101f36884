"""Numbers as people write them: decimal commas, grouped thousands, and many words for "missing"."""

import re
from collections.abc import Iterable

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd", "missing", ".", "?", "-", "--"}
    | {"\N{EN DASH}", "\N{EM DASH}"}
)

_PLAIN = str.maketrans(
    {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\N{RIGHT SINGLE QUOTATION MARK}", " ")
    | {"\N{MINUS SIGN}": "-"}
)
_GRAMMARS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[ {group}][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][+-]?[0-9]+)? ?%?"
    )
    for mark, group in (".,", ",.")
}
_SCIENTIFIC = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+0{0,2}[0-3]")


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def without_exponent(label: str) -> str:
    """An age or a numbered name as "12", where a program wrote all its numbers as 1.2e+01 is written."""
    if _SCIENTIFIC.fullmatch(label) and (value := float(label.replace(",", "."))).is_integer():
        return str(int(value))
    return label


def parse(cell: str, decimal_mark: str) -> float | None:
    """The number that a cell holds, if it holds one with this decimal mark. "70%" is 0.7."""
    text = cell.translate(_PLAIN).strip()
    if not _GRAMMARS[decimal_mark].fullmatch(text):
        return None
    bare = text.replace("," if decimal_mark == "." else ".", "").replace(" ", "").replace(",", ".")
    return float(bare[:-1]) / 100 if bare.endswith("%") else float(bare)


def first_evidence(cells: Iterable[str]) -> tuple[str, str] | None:
    """The decimal mark of the first cell that only one mark can explain, and that cell."""
    for cell in cells:
        if not cell.isdigit():
            marks = [mark for mark in _GRAMMARS if parse(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0], cell
    return None


def is_ambiguous(cell: str) -> bool:
    """Whether it reads differently under each decimal mark, as 1,234 does."""
    if cell.isdigit():
        return False
    with_point, with_comma = parse(cell, "."), parse(cell, ",")
    return with_point is not None and with_comma is not None and with_point != with_comma
