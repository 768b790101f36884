"""The one place where a file's bytes become text."""

import codecs
import glob
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mse.core.errors import InputError
from mse.core.findings import Finding, warn_caller, warning

MAX_BYTES = 64_000_000

_MARKS = (  # UTF-32's mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
}
_CODE_PAGES = ["cp1252", "cp1251", "cp1253", "gbk", "cp932", "cp949", "cp950"]
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # what "surrogateescape" leaves for a byte that is not UTF-8
_AS_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_SAMPLE = 100_000  # characters examined to tell an encoding


class Decoded(NamedTuple):
    text: str
    notes: tuple[Finding, ...]  # none, unless a code page had to be assumed for text outside comments


def find_yaml(path: Path) -> Path | None:
    """The file that `NAME.yaml` means: one whose extension is .yaml or .yml, in any case."""
    beside = sorted(path.parent.glob(f"{glob.escape(path.stem)}.*"))
    found = [file for file in beside if file.stem == path.stem and is_yaml(file)]
    if len(found) > 1:
        raise InputError(f"{found[0]} and {found[1].name} have the same name. Keep one.")
    return found[0] if found else None


def is_yaml(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml") and path.is_file()


def read_text(path: str | Path) -> str:
    """A file's text, with `\\n` line ends and no byte-order mark. Warns if its code page had to be assumed."""
    text, notes = read_decoded(path)
    warn_caller(*notes)
    return text


def read_decoded(path: str | Path) -> Decoded:
    """The same text, with the warning handed back."""
    data = read_bytes(path)
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{path} is {kind}, not text. Save it as CSV or plain text, or give it its own extension.")
    text, assumed = _decode(data, str(path))
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = unicodedata.normalize("NFC", text.rstrip("\x00\x1a"))  # old exports are padded, or end in Ctrl-Z
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"{path}, line {line}: there is a NUL byte, so this is not plain text. Save it as UTF-8.")
    return Decoded(text, tuple(_on_code_page(text, assumed, str(path))) if assumed else ())


def read_bytes(path: str | Path) -> bytes:
    """A file's bytes, within the size limit."""
    file = Path(path)
    try:
        if not file.is_file():
            raise InputError(f"{path} {'is not a file' if file.exists() else 'does not exist'}. Check the path.")
        if file.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_BYTES // 10**6} MB a file. Remove what is not data.")
        return file.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). Close it in other programs, and check its permissions."
        ) from error


def _decode(data: bytes, name: str) -> tuple[str, str]:
    """The text, and the code page if one was assumed."""
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide), ""
        except UnicodeDecodeError as error:
            raise InputError(f"{name} starts as {wide}, but breaks at byte {error.start}. Save it as UTF-8.") from error
    text = data.decode("utf-8", "surrogateescape")
    if not _STRAY_BYTE.search(text):
        return text, ""
    # In other scripts, whole words are not UTF-8. Western text has a letter here and there, perhaps amid UTF-8.
    words = re.findall(rb"[\x80-\xff][\x40-\xff]*", data[:_SAMPLE])
    if any(re.search(rb"[\x80-\xff]{4}", word) and not _is_utf8(word) for word in words):
        from charset_normalizer import from_bytes

        if best := from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best():
            return data.decode(best.encoding, "replace"), best.encoding
    return text.translate(_AS_WESTERN), "cp1252"


def _wide_encoding(data: bytes) -> str:
    """UTF-16 or UTF-32, by its mark or else by the zero byte in each ASCII character."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:_SAMPLE].rstrip(b"\x00")
    for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return ""


def _is_utf8(word: bytes) -> bool:
    return not _STRAY_BYTE.search(word.decode("utf-8", "surrogateescape"))


def _on_code_page(text: str, code_page: str, name: str) -> Iterator[Finding]:
    for number, line in enumerate(text.split("\n"), start=1):
        if not line.partition("#")[0].isascii():
            yield warning(
                "assumed_encoding",
                f"{name} is not UTF-8, and was read in the Windows code page {code_page}, so that line {number} is "
                f"{line.strip()[:60]!r}. If that is wrong, save the file as UTF-8.",
            )
            return
