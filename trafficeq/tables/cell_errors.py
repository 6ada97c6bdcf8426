"""Cells that a spreadsheet has left without their value. They matter only where they are read."""

import re
from typing import Any

RECALCULATE = (
    "Open the workbook in a spreadsheet, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in "
    "LibreOffice) and save it again."
)
_UNCOMPUTED = "#formula "
# Exported to CSV, the codes are in the spreadsheet's language.
_ERROR_CODE = re.compile(r"#(N/[ABD]|NV|DIV/0!|[A-ZÄÖÜ¡¿]{3,}[!?]|#{3,})")
_DATE = re.compile(
    r"\d{4}-\d\d-\d\d 00:00:00|\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
)


def uncomputed(formula: str) -> str:
    """What stands for a formula that has no stored value, which would pass for a blank or 0."""
    return f"{_UNCOMPUTED}{formula}"


def is_uncomputed(cell: Any) -> bool:
    return isinstance(cell, str) and cell.startswith(_UNCOMPUTED)


def formula_of(cell: str) -> str:
    return cell.removeprefix(_UNCOMPUTED)


def is_error_code(cell: Any) -> bool:
    return isinstance(cell, str) and _ERROR_CODE.fullmatch(cell) is not None


def are_dates(texts: list[str]) -> list[bool]:
    """Whether each is what a spreadsheet makes of an id such as 1-2."""
    return list(map(bool, map(_DATE.fullmatch, texts)))


def has_no_value(cell: Any) -> bool:
    return is_uncomputed(cell) or is_error_code(cell)
