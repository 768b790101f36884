"""Parts: the unit of storing, checking and resuming.

A part is a range of one run's replicates. It has a file in each table's folder, and then a receipt with their
checksums. A part counts only once its receipt is there and its files match it, so a crash at any moment is safe.
"""

import io
import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from mse.storage.atomic import UNFINISHED, write_atomically

RECEIPTS = "receipts"
HISTORY_TABLES = {"history": "populations", "area_history": "areas"}  # each with the table that it leads up to
# A part has no file for one of these that has no rows, or that its release did not know.
OPTIONAL_TABLES = (*HISTORY_TABLES, "fleets", "distribution")
TABLES = ("populations", "areas", "catch_origin", "assessments", "estimates", "events", "replicates", *OPTIONAL_TABLES)
_NAME = re.compile(r"run(\d+)_(\d+)-(\d+)")


@dataclass(frozen=True, order=True)
class Part:
    run: int
    first: int
    last: int

    @property
    def name(self) -> str:
        return f"run{self.run:05}_{self.first:07}-{self.last:07}"

    @property
    def replicates(self) -> range:
        return range(self.first, self.last + 1)

    def file(self, folder: Path, table: str) -> Path:
        return folder / table / f"{self.name}.parquet"

    def receipt(self, folder: Path) -> Path:
        return folder / RECEIPTS / f"{self.name}.json"


def write_part(folder: Path, part: Part, tables: Mapping[str, pl.DataFrame]) -> None:
    """Store a frame for each of `TABLES`."""
    checksums = {}
    for name in TABLES:
        if name in OPTIONAL_TABLES and (name not in tables or tables[name].is_empty()):
            continue
        buffer = io.BytesIO()
        tables[name].write_parquet(buffer, compression="snappy")
        write_atomically(part.file(folder, name), buffer.getvalue())
        checksums[name] = zlib.crc32(buffer.getvalue())
    write_atomically(part.receipt(folder), json.dumps({"crc32": checksums}).encode())


def survey(folder: Path, run: int | None = None) -> tuple[list[Part], list[str]]:
    """The sound parts in order, no replicate twice; and the names of damaged files."""
    sound: list[Part] = []
    damaged = []
    receipts = (folder / RECEIPTS).glob("*.json" if run is None else f"run{run:05}_*.json")
    for part in sorted(part for path in receipts if (part := _part_named(path.stem))):
        if fault := _damaged_file(folder, part):
            damaged.append(fault.relative_to(folder).as_posix())
        elif not (sound and sound[-1].run == part.run and sound[-1].last >= part.first):
            sound.append(part)
    return sound, damaged


def remove_all_but(folder: Path, sound: list[Part], run: int | None = None) -> None:
    """Delete damaged parts and what a crash left half done, of one run or of all. Files that are not ours stay."""
    kept = set(sound)
    for place in (RECEIPTS, *TABLES):
        for path in (folder / place).glob("*" if run is None else f"*run{run:05}_*"):
            part = _part_named(path.stem)
            if path.name.endswith(UNFINISHED) or (part and part not in kept and path.suffix in (".json", ".parquet")):
                path.unlink()


def _part_named(name: str) -> Part | None:
    match = _NAME.fullmatch(name)
    return Part(*map(int, match.groups())) if match else None


def _damaged_file(folder: Path, part: Part) -> Path | None:
    path = part.receipt(folder)
    try:
        checksums = json.loads(path.read_bytes())["crc32"]
        stored = [table for table in TABLES if table not in OPTIONAL_TABLES or table in checksums]
        for table, expected in [(table, checksums[table]) for table in stored]:
            path = part.file(folder, table)
            if zlib.crc32(path.read_bytes()) != expected:
                return path
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return path
    return None
