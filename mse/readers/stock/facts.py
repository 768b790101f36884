"""The `stock` table: single facts about the stock, one in each row."""

from dataclasses import dataclass, fields

from mse.core.errors import suggestion
from mse.readers import numerals
from mse.readers.labels import MAX_AGE
from mse.readers.stock.book import Book
from mse.readers.table import Table, key_of
from mse.readers.wording import quoted


@dataclass(frozen=True)
class Facts:
    spawning_time: float | None = None  # fraction of the year gone at spawning
    female_share: float | None = None  # multiplies weight times maturity
    plus_group: int | None = None  # older fish are pooled into this age
    ssb_unit: str | None = None  # of numbers times the fecundity given
    source_format: str = ""  # of the model's own file in the `source` table
    source_name: str = ""


def read_facts(book: Book) -> Facts:
    if "stock" not in book:
        return Facts()
    table, known = book["stock"], [item.name for item in fields(Facts)]
    values: dict = {}
    for row, setting in enumerate(map(key_of, table.texts("setting"))):
        if setting not in known:
            raise table.error(row, "setting", f"there is no setting {quoted(setting)}. {suggestion(setting, known)}")
        if setting in values:
            raise table.error(row, "setting", f"{setting} is given twice. Delete one of the rows.")
        values[setting] = _value(table, row, setting)
    return Facts(**values)


def _value(table: Table, row: int, setting: str) -> str | float:
    cell = table.cells("value")[row]
    if setting in ("spawning_time", "female_share"):
        readings = [numerals.parse(cell, mark) for mark in ".,"]
        share = next((value for value in readings if value is not None and 0 <= value <= 1), None)
        if share is None or (share == 0 and setting == "female_share"):
            raise table.error(row, "value", f"{setting} cannot be {quoted(cell)}. Give a fraction, such as 0.5.")
        return share
    if setting == "plus_group":
        age = numerals.parse(cell.removesuffix("+"), ".")
        if age is None or not age.is_integer() or not 1 <= age <= MAX_AGE:
            raise table.error(row, "value", f"plus_group cannot be {quoted(cell)}. Give an age, such as 12.")
        return int(age)
    return cell.removeprefix("'")
