"""Finds the rows of numbers in delimited text, however a spreadsheet has saved it."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.errors import InputError

_MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-"))
_NUMBER = re.compile(r"[+-]?(\d[\d.,' ]*|[.,]\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_TYPED = {"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\u2019": "'", "\ufeff": "", "\u200b": ""}
_EMPTY = ' \t,;|"'
_SNIFFED_ROWS = 200


@dataclass(frozen=True, eq=False)
class Sheet:
    preamble: str  # titles and comments above the header
    header: list[str]  # one label a column; all empty if there is no header
    values: Floats  # (n_rows, n_columns); NaN for text and empty cells
    numeric: list[int]  # the columns that hold numbers throughout
    warnings: list[str]
    _rows: list[str]
    _delimiter: str

    def texts(self, column: int) -> list[str]:
        rows = (_cells(row, self._delimiter) for row in self._rows)
        return [cells[column] if column < len(cells) else "" for cells in rows]


def parse_sheet(text: str) -> Sheet:
    if "\x00" in text[:10_000]:
        raise InputError("It is not text. Check that the file's ending matches its format.")
    for typed, plain in _TYPED.items():
        text = text.replace(typed, plain)
    lines = {i: line for i, line in enumerate(text.split("\n"), 1) if line.strip(_EMPTY)}
    body = {i: line for i, line in lines.items() if line.lstrip('" ')[0] not in "%#"}
    sniffed = list(body.items())[:_SNIFFED_ROWS]
    delimiter = _delimiter([line for _, line in sniffed[len(sniffed) // 2 :]])
    cells = {i: _cells(line, delimiter) for i, line in sniffed}
    numeric = _numeric_columns(list(cells.values()))
    first = _first_row(cells, numeric)
    header = _header([row for i, row in cells.items() if i < first], numeric)
    preamble = "\n".join(lines[i] for i in range(first) if i in lines)
    rows = {i: line for i, line in body.items() if i >= first}
    width = Counter(len(row) for i, row in cells.items() if i >= first).most_common(1)[0][0]
    _check_header(header, numeric, first)
    warnings = _drop_unfinished(rows, delimiter, numeric)
    header = (header + [""] * width)[: max(width, len(header))]
    values = np.full((len(rows), len(header)), np.nan)
    values[:, numeric] = _values(rows, delimiter, numeric, len(header))
    return Sheet(preamble, header, values, numeric, warnings, list(rows.values()), delimiter)


def _delimiter(lines: list[str]) -> str:
    """Return the delimiter of these rows; a space stands for any run of blanks."""
    bare = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines]
    for mark in "\t;|":
        if sum(mark in line for line in bare) > len(bare) / 2:
            return mark
    if bare and all(re.fullmatch(r"[-+\de]+(,[-+\de]+)?", part, re.I) for part in bare[0].split()):
        return " " if " " in bare[0] else ","
    return "," if sum("," in line for line in bare) > len(bare) / 2 else " "


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        line = line.strip() if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    return [cell.strip() for cell in cells]


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    typical = rows[len(rows) // 2 :]
    counts = Counter(
        i
        for row in typical
        for i, cell in enumerate(row)
        if _is_number(cell) or cell.casefold() == "nan"
    )
    numeric = sorted(i for i, count in counts.items() if count > len(typical) / 2)
    if not numeric:
        raise InputError("It has no rows of numbers. Choose an export of the raw EEG.")
    return numeric


def _is_data(row: list[str], numeric: list[int]) -> bool:
    cells = [row[i] for i in numeric if i < len(row) and row[i]]
    valid = all(_is_number(cell) or cell.casefold() in _MISSING for cell in cells)
    return valid and len(cells) > len(numeric) / 2


def _first_row(cells: dict[int, list[str]], numeric: list[int]) -> int:
    for number, row in cells.items():
        counting = len(row) > 3 and row == [str(i) for i in range(len(row))]  # pandas' header
        if _is_data(row, numeric) and not counting:
            return number
    raise InputError("Its rows have no columns in common. Choose an export of the raw EEG.")


def _header(above: list[list[str]], numeric: list[int]) -> list[str]:
    """Take the fullest line above the numbers, if it is more than a title."""
    header = max(above, key=lambda row: len(set(row) - {""}), default=[])
    while header and not header[-1]:
        header = header[:-1]
    words = [cell for cell in header if cell]
    if len(words) < min(2, len(numeric)) or len(words) < len(numeric) / 3:
        return []
    if not all(map(_is_number, words)) and sum(map(_is_number, words)) < len(numeric) - 1:
        return header
    if header == [str(i) for i in range(len(header))]:
        return []
    raise InputError(f"Its first row ({', '.join(words)[:60]}) is part text. Correct or delete it.")


def _check_header(header: list[str], numeric: list[int], line: int) -> None:
    if header and numeric[-1] >= len(header):
        raise InputError(
            f"Line {line} has {numeric[-1] + 1} values under {len(header)} headings, so its "
            "columns are ambiguous. If commas also mark decimals, save it with semicolons."
        )


def _drop_unfinished(rows: dict[int, str], delimiter: str, numeric: list[int]) -> list[str]:
    number = next(reversed(rows))
    cells = _cells(rows[number], delimiter)
    if len(rows) == 1 or (len(cells) > numeric[-1] and _is_data(cells, numeric)):
        return []
    del rows[number]
    return [f"The last line, {number}, is not a whole row and was left out."]


def _values(rows: dict[int, str], delimiter: str, numeric: list[int], width: int) -> Floats:
    lines = list(rows.values())
    mark = _decimal_mark(rows, delimiter, numeric)
    if mark == ",":
        plain = delimiter != "," and not any(_has_dot(row, delimiter, numeric) for row in lines)
        lines = [line.replace(",", ".") for line in lines] if plain else []
    if lines and (delimiter == " " or all(line.count(delimiter) <= width for line in lines)):
        try:
            gap = None if delimiter == " " else delimiter
            return np.loadtxt(
                lines, delimiter=gap, usecols=numeric, quotechar='"', comments=None, ndmin=2
            )
        except ValueError:
            pass  # cell by cell is ten times slower, but copes with more and can name the line
    values = np.empty((len(rows), len(numeric)))
    for out, (number, line) in zip(values, rows.items(), strict=True):
        cells = _cells(line, delimiter)
        if len(cells) <= numeric[-1] or any(cells[width:]):
            raise InputError(
                f"Line {number} has {len(cells)} cells where the others have {width}. "
                "Correct or delete it."
            )
        out[:] = [_number(cells[i], mark, number) for i in numeric]
    return values


def _has_dot(line: str, delimiter: str, numeric: list[int]) -> bool:
    if "." not in line:
        return False
    return any("." in cell for i, cell in enumerate(_cells(line, delimiter)) if i in numeric)


def _decimal_mark(rows: dict[int, str], delimiter: str, numeric: list[int]) -> str:
    """Decide by the numbers that can be read in only one way, such as 0,5 or 1.234,5."""
    doubtful = None
    for number, line in rows.items():
        cells = _cells(line, delimiter)
        for cell in (cells[i] for i in numeric if i < len(cells) and _is_number(cells[i])):
            marks = re.findall("[.,]", cell)
            if len(marks) == 1 and re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell):
                doubtful = doubtful or ((number, cell) if "," in cell else None)
            elif marks and marks.count(marks[-1]) == 1:
                return marks[-1]
        if number > 10 * _SNIFFED_ROWS and not doubtful:
            break
    if doubtful:
        raise InputError(
            f"Line {doubtful[0]} has {doubtful[1]}, whose comma could mark decimals or thousands. "
            "Save the file with decimal points and no thousands separators."
        )
    return "."


def _number(cell: str, mark: str, line: int) -> float:
    if cell.casefold() in _MISSING:
        return np.nan
    grouped = _GROUPED.fullmatch(cell)
    plain = cell.replace(grouped[1], "") if grouped and grouped[1] != mark else cell
    if ("." if mark == "," else ",") not in plain:
        try:
            return float(plain.replace(",", "."))
        except ValueError:
            pass
    raise InputError(
        f"Line {line} has {cell[:30]!r} where the other rows have a number like 1{mark}5. "
        "Correct or delete that line."
    )
