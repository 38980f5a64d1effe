"""Text and TOML files as Windows, word processors and spreadsheets save them."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from calibration_free.errors import InputError
from calibration_free.recordings.limits import MAX_SETTINGS_BYTES, check_size

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPED = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u00a0\u2212", '"""\'\' -')
_MAX_REPAIRS = 200
CODE_PAGE_NOTE = (
    "Some labels are not UTF-8 but in an old code page, so their letters are a guess (Western "
    "European). Map them with --events as they are shown."
)


def decode(data: bytes, legacy: bool = False) -> str:
    """Return the text with `\\n` line ends. `legacy` takes what is not Unicode as Windows-1252."""
    encoding = _encoding(data)
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if text.isascii():
        return text
    if not legacy:
        _refuse_code_page(text)
    return re.sub("[\udc80-\udcff]", _as_windows_1252, text)


def is_code_page(data: bytes) -> bool:
    """Tell whether text is in no Unicode encoding, so that `decode` can only guess its letters."""
    if data.isascii() or _encoding(data) != "utf-8":
        return False
    return bool(re.search("[\udc80-\udcff]", data.decode("utf-8", "surrogateescape")))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    return "utf-8"


def _as_windows_1252(match: re.Match[str]) -> str:
    return bytes([ord(match[0]) & 0xFF]).decode("cp1252", "replace")


def _refuse_code_page(text: str) -> None:
    """A wrong guess would garble a cue's wording. Comments, and the µ of µV, are harmless."""
    for number, line in enumerate(text.split("\n"), 1):
        if not line.lstrip().startswith("#") and re.search("(?!\udcb5V)[\udc80-\udcff]", line):
            raise InputError(
                f"Line {number} is in an old code page, so its letters are ambiguous. "
                "Save the file with the encoding UTF-8."
            )


def read_text(path: str | Path) -> str:
    """Read a small file that somebody may have edited by hand, in any Unicode encoding.

    Raises:
        InputError: if it is missing, over 1 MB, or in an old code page.
    """
    path = Path(path)
    try:
        if path.exists() and not path.is_file():
            raise InputError("It is not a file. Give the path of one.")
        check_size(path.stat().st_size, MAX_SETTINGS_BYTES)
        return unicodedata.normalize("NFC", decode(path.read_bytes()))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except InputError as error:
        raise InputError(f"Cannot read {path.name}. {error}") from error


def read_toml(path: str | Path) -> dict[str, Any]:
    """Read TOML, forgiving slips that have only one meaning. Keys come back in lower case."""
    text = read_text(path)
    try:
        if table := _parse(text.split("\n")):
            return _fold_keys(table)
        raise InputError("It sets nothing. Write each setting as key = value.")
    except (ValueError, RecursionError) as error:  # tomllib's limits on digits and on nesting
        cause = error if isinstance(error, InputError) else "It is not valid TOML. Correct it."
        raise InputError(f"Cannot read {Path(path).name}. {cause}") from error


def _parse(lines: list[str]) -> dict[str, Any]:
    """Only a line that the parser rejects is repaired, so valid TOML keeps its meaning."""
    written = list(lines)
    for _ in range(_MAX_REPAIRS):
        try:
            return tomllib.loads("\n".join(lines) + "\n")
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).rpartition(" (at ")
        found = re.match(r"line (\d+)", place)
        index = min(int(found[1]), len(lines)) - 1 if found else len(lines) - 1
        repaired = "" if _is_title(lines, index) else _repair(lines[index])
        if repaired == lines[index]:
            break
        lines[index] = repaired
    where = f"Line {index + 1} ({written[index].strip()[:60]!r})" if found else "Its end"
    raise InputError(f"{where} is not valid TOML: {cause}. Write each setting as key = value.")


def _is_title(lines: list[str], index: int) -> bool:
    above = (line.strip() for line in lines[:index])
    first = all(not line or line.startswith("#") for line in above)
    return first and index < 10 and not re.search(r"=|^\s*\[|^\s*\w+\s*:\s*\S+\s*$", lines[index])


def _repair(line: str) -> str:
    if not line.strip(',;"\t\u00a0 '):  # a spreadsheet's empty row
        return ""
    if line.translate(_TYPED) != line:
        return line.translate(_TYPED)
    key, equals, value = line.partition("=")
    if not equals:
        return line
    if re.fullmatch(r"\s*\w+( \w+)+\s*", key):
        return f"{'_'.join(key.split())} ={value}"
    value = value.strip()
    if re.fullmatch(r'"[^"]*\\[^"]*"', value) and "'" not in value:  # a Windows path
        return f"{key}='{value[1:-1]}'"
    return f"{key}={_repair_value(value)}"


def _repair_value(value: str) -> str:
    bare = value.partition("#")[0].rstrip(";,\t ")
    if bare.casefold() in ("true", "false"):
        return bare.casefold()
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", bare):
        raise InputError(
            f"The number {bare} is ambiguous. "
            f"Write {bare.replace(',', '.')} or {bare.replace(',', '')}."
        )
    if re.fullmatch(r"[+-]?\d+,\d+|\[[-\d,\s]+(;[-\d,\s]+)+\]", bare):
        return bare.replace(",", ".").replace(";", ",")
    return value.rstrip(";,\t ")


def _fold_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_fold_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    folded: dict[str, Any] = {}
    for key, item in value.items():
        name = re.sub(r"[\s-]+", "_", key.strip().lower())
        if name in folded:
            raise InputError(f"It sets {name!r} twice, spelled in two ways. Remove one.")
        folded[name] = _fold_keys(item)
    return folded
