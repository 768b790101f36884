"""The comments that describe the fields of a class, and the keys of a YAML file."""

import ast
import inspect
import re
from functools import cache
from pathlib import Path


def comment_at(lines: list[str], first: int, last: int) -> str:
    """The comment beside these lines (counted from 1), or else the one just above them, as Markdown."""
    beside = (line.partition("  # ")[2] for line in lines[first - 1 : last] if not line.lstrip().startswith("#"))
    found = [text for text in beside if text and not text.startswith(("noqa", "type:"))]
    above = first - 2
    if not found:
        while lines[above].lstrip().startswith("# "):
            found.insert(0, lines[above].lstrip("# "))
            above -= 1
    return " ".join(found).replace("*", "\\*")


@cache
def _parsed(file: str) -> tuple[list[str], ast.Module]:
    text = Path(file).read_text(encoding="utf-8")
    return text.splitlines(), ast.parse(text)


@cache
def _own_comments(cls: type) -> dict[str, str]:
    lines, module = _parsed(inspect.getfile(cls))
    body = next(node.body for node in module.body if isinstance(node, ast.ClassDef) and node.name == cls.__name__)
    return {
        ast.unparse(node).replace(":", " ").split()[0]: comment_at(lines, node.lineno, node.end_lineno)
        for node in body
        if isinstance(node, ast.Assign | ast.AnnAssign)
    }


def field_comment(cls: type, name: str) -> str:
    """Of a field or a member of an enumeration. A field that is declared again may leave its comment to the base."""
    declaring = (base for base in cls.__mro__ if name in vars(base) or name in inspect.get_annotations(base))
    return next(filter(None, (_own_comments(base).get(name) for base in declaring)), "")


def yaml_comments(file: Path) -> dict[str, str]:
    return dict(re.findall(r"^(\w+):.*?  # (.*)$", file.read_text(encoding="utf-8"), re.MULTILINE))
