"""Finds the rows of numbers in delimited text, however a spreadsheet has saved it."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.intake.labels import is_trigger
from calibration_free.intake.units import microvolts_per
from calibration_free.recordings.limits import MAX_CHANNELS, check_shape

_SPREADSHEET_ERROR = r"#(N/A|[A-Z/0]+[!?])"
_MISSING = re.compile(rf"-?nan|n/?a|null|none|-|{_SPREADSHEET_ERROR}|", re.IGNORECASE)
_COMMENT = re.compile(rf'[" ]*(%|(?!{_SPREADSHEET_ERROR})#)')
_COMMA_NUMBER = r"-?\d+(,\d+)?"
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = re.compile(r"[+-]?(\d[\d.,' ]*|[.,]\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_TYPED = {"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\u2019": "'", "\ufeff": "", "\u200b": ""}
_EMPTY = ' \t,;|"'
_SNIFFED_ROWS = 200
_MAX_LINE = 64 * MAX_CHANNELS


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows of numbers in a text file, with what stood above them."""

    preamble: str  # titles and comments above the header
    header: list[str]  # one label a column; all empty if there is no header
    values: Floats  # (n_rows, n_columns); NaN for text and empty cells
    numeric: list[int]  # the columns of numbers, apart from those of events
    warnings: list[str]
    _rows: list[str]
    _delimiter: str

    def text(self, row: int, column: int) -> str:
        """Return one cell as it is written; empty if the row is too short."""
        cells = _cells(self._rows[row], self._delimiter)
        return cells[column] if column < len(cells) else ""

    def texts(self, column: int, start: int = 0, stop: int | None = None) -> list[str]:
        """Return the cells of one column as they are written, for all rows or for some."""
        return [self.text(row, column) for row in range(len(self._rows))[start:stop]]

    def first_word(self, column: int) -> str:
        """Return an early cell of a column that is neither a number nor missing; else nothing."""
        cells = self.texts(column, 0, _SNIFFED_ROWS)
        return next((cell for cell in cells if not (_is_number(cell) or _is_missing(cell))), "")


def parse_sheet(text: str) -> Sheet:
    """Find the delimiter, the header and the decimal mark, and read the numbers.

    Raises:
        InputError: naming the line, if the text is ambiguous or is no table of numbers.
    """
    lines = _filled_lines(text)
    body = {i: line for i, line in lines.items() if not _COMMENT.match(line)}
    sniffed = list(islice(body.items(), _SNIFFED_ROWS))
    if any(len(line) > _MAX_LINE for _, line in sniffed):
        raise InputError(
            f"Its lines are too long for the limit of {MAX_CHANNELS} channels. "
            "Export it with one row for each sample."
        )
    delimiter = _delimiter([line for _, line in sniffed[len(sniffed) // 2 :]])
    if delimiter == ", ":
        body, delimiter = {i: line.replace(", ", ";") for i, line in body.items()}, ";"
    cells = {i: _cells(body[i], delimiter) for i, _ in sniffed}
    numeric = _numeric_columns(list(cells.values()))
    if len(cells) > 10:  # fewer rows may be the channels
        check_shape(len(numeric))
    first = _first_row(cells, numeric)
    above = {i: row for i, row in cells.items() if i < first}
    header = _header(above, numeric)
    _check_header(header, numeric, {i: row for i, row in cells.items() if i >= first})
    numeric = [i for i in numeric if not (header and is_trigger(header[i]))] or numeric
    preamble = "\n".join(lines[i] for i in range(first) if i in lines)
    rows = {i: line for i, line in body.items() if i >= first}
    width = Counter(len(row) for i, row in cells.items() if i >= first).most_common(1)[0][0]
    warnings = _drop_unfinished(rows, delimiter, numeric)
    header = _units(above, header) + [""] * (width - len(header))
    if len(rows) * len(header) > len(text):  # or one very wide row would claim a huge table
        raise InputError("Its rows differ in length. Choose an export of the raw EEG.")
    values = np.full((len(rows), len(header)), np.nan)
    values[:, numeric] = _values(rows, delimiter, numeric, len(header))
    return Sheet(preamble, header, values, numeric, warnings, list(rows.values()), delimiter)


def _filled_lines(text: str) -> dict[int, str]:
    if "\x00" in text[:10_000]:
        raise InputError("It is not text. Check that the file's ending matches its format.")
    for typed, plain in _TYPED.items():
        text = text.replace(typed, plain)
    return {i: line for i, line in enumerate(text.split("\n"), 1) if line.strip(_EMPTY)}


def _delimiter(lines: list[str]) -> str:
    """Return the delimiter of these rows; a space stands for any run of blanks."""
    bare = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines]
    for mark in "\t;|":
        if sum(mark in line for line in bare) > len(bare) / 2:
            return mark
    if bare and re.fullmatch(
        rf"{_COMMA_NUMBER}(, {_COMMA_NUMBER})+(, \d+:[\d:.,]+|, \d+)*", bare[0]
    ):
        return ", " if re.search(r"\d,\d", bare[0]) else ","  # as old OpenBCI GUIs write 1,5
    if bare and all(re.fullmatch(r"[-+\de]+(,[-+\de]+)?", part, re.I) for part in bare[0].split()):
        return " " if " " in bare[0] else ","
    return "," if sum("," in line for line in bare) > len(bare) / 2 else " "


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        line = line.strip() if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    return list(map(str.strip, cells))


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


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
    cells = [row[i] for i in numeric if i < len(row)]
    numbers = sum(_is_number(cell) or cell.casefold() == "nan" for cell in cells)
    return numbers > len(numeric) / 2 and all(_is_number(c) or _is_missing(c) for c in cells)


def _first_row(cells: dict[int, list[str]], numeric: list[int]) -> int:
    for number, row in cells.items():
        counting = len(row) > 3 and row == [str(i) for i in range(len(row))]  # pandas' header
        if _is_data(row, numeric) and not counting:
            return number
    raise InputError("Its rows have no columns in common. Choose an export of the raw EEG.")


def _header(above: dict[int, list[str]], numeric: list[int]) -> list[str]:
    """Take the fullest line above the numbers, if it is more than a title."""
    for number, row in above.items():
        words = [cell for cell in row if cell and not _is_number(cell)]
        if len(words) == 1 and sum(map(_is_number, row)) >= max(2, len(numeric) - 1):
            raise InputError(
                f"Line {number} has {words[0][:30]!r} among numbers. Correct or delete that line."
            )
    header = max(above.values(), key=lambda row: len(set(row) - {""}), default=[])
    while header and not header[-1]:
        header = header[:-1]
    filled = sum(map(bool, header))
    titled = filled < min(2, len(numeric)) or filled < len(numeric) / 3
    return [] if titled or all(map(_is_number, filter(None, header))) else header


def _units(above: dict[int, list[str]], header: list[str]) -> list[str]:
    """Join a row of units to the labels above it, as `C3 (mV)`."""
    row = next(reversed(above.values()), [])
    units = [cell.strip("()[]") for cell in row] + [""] * len(header)
    return [
        f"{label} ({unit})" if unit != label and (microvolts_per(unit) or unit == "ms") else label
        for label, unit in zip(header, units, strict=False)
    ]


def _check_header(header: list[str], numeric: list[int], rows: dict[int, list[str]]) -> None:
    if not header or numeric[-1] < len(header):
        return
    line = next(number for number, row in rows.items() if any(row[len(header) :]))
    remedy = "Give each column a heading, such as Marker for one of cues"
    if line == min(rows):
        remedy += "; if commas also mark decimals, save it with semicolons"
    n_values = max(i for i, cell in enumerate(rows[line], 1) if cell)
    raise InputError(
        f"Line {line} has {n_values} values under {len(header)} headings, so its columns are "
        f"ambiguous. {remedy}."
    )


def _drop_unfinished(rows: dict[int, str], delimiter: str, numeric: list[int]) -> list[str]:
    number = next(reversed(rows))
    cells = _cells(rows[number], delimiter)
    if len(rows) == 1 or (len(cells) > numeric[-1] and _is_data(cells, numeric)):
        return []
    del rows[number]
    return [f"The last line, {number}, is not a whole row and was left out."]


def _values(rows: dict[int, str], delimiter: str, numeric: list[int], width: int) -> Floats:
    marks = _decimal_marks(rows, delimiter, numeric)
    if (values := _regular(list(rows.values()), delimiter, marks, width)) is not None:
        return values
    values = np.empty((len(rows), len(numeric)))
    for out, (number, line) in zip(values, rows.items(), strict=True):
        cells = _cells(line, delimiter)
        if len(cells) <= numeric[-1] or any(cells[width:]):
            heading = ", or give the further column a heading" * (len(cells) > width)
            raise InputError(
                f"Line {number} has {len(cells)} cells where the others have {width}. "
                f"Correct or delete it{heading}."
            )
        out[:] = [_number(cells[i], mark, number) for i, mark in marks.items()]
    return values


def _regular(lines: list[str], delimiter: str, marks: dict[int, str], width: int) -> Floats | None:
    """Read tidy rows ten times faster than cell by cell; None if they are not tidy."""
    if "," in marks.values():
        if delimiter == "," or "." in marks.values():
            return None
        lines = [line.replace(".", "?").replace(",", ".") for line in lines]
    gap = None if delimiter == " " else delimiter
    if any(len(line.rstrip(_EMPTY).split(gap)) > width for line in lines):
        return None
    try:
        values = np.loadtxt(
            lines, delimiter=gap, usecols=list(marks), quotechar='"', comments=None, ndmin=2
        )
    except ValueError:
        return None
    return values if len(values) == len(lines) else None  # a stray quote joins lines


def _decimal_marks(rows: dict[int, str], delimiter: str, numeric: list[int]) -> dict[int, str]:
    """Give each column the mark that its numbers, or else all the others, show; else none."""
    marks: dict[int, str] = {}
    for line in islice(rows.values(), _SNIFFED_ROWS):
        cells = _cells(line, delimiter)
        for i in numeric:
            if i not in marks and i < len(cells) and (mark := _certain_mark(cells[i])):
                marks[i] = mark
    shown = set(marks.values())
    return {i: marks.get(i, min(shown) if len(shown) == 1 else "") for i in numeric}


def _certain_mark(cell: str) -> str:
    """Return the decimal mark of a number that reads in only one way, such as 0,5 or 1.234,5."""
    marks = re.findall("[.,]", cell)
    if not marks or marks.count(marks[-1]) > 1 or _DOUBTFUL.fullmatch(cell):
        return ""
    return marks[-1] if _is_number(cell) else ""


def _number(cell: str, mark: str, line: int) -> float:
    if _is_missing(cell):
        return np.nan
    if not mark and "," in cell and _DOUBTFUL.fullmatch(cell):
        raise InputError(
            f"Line {line} has {cell}, whose comma could mark decimals or thousands. "
            "Save the file with decimal points and no thousands separators."
        )
    mark = _certain_mark(cell) or mark or "."
    grouped = _GROUPED.fullmatch(cell)
    plain = cell.replace(grouped[1], "") if grouped and grouped[1] != mark else cell
    try:
        return float(plain.replace(",", "."))
    except ValueError:
        raise InputError(
            f"Line {line} has {cell[:30]!r} where the other rows have a number like -1{mark}5. "
            "Correct or delete that line."
        ) from None
