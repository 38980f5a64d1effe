"""The versioned TOML files that users edit: profiles, protocols and menus."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from bci_online.home import data_folder
from calibration_free.errors import InputError
from calibration_free.files import atomic_write
from calibration_free.recordings.text import read_toml


class DocumentStore:
    """The documents of one kind: those in the package, then those in the user's data folder."""

    def __init__(self, kind: str, version: int, shipped: Path) -> None:
        self._kind, self._version = kind, version
        self._shipped = shipped

    def paths(self) -> dict[str, Path]:
        """Return each document's file by name. A shipped one hides the user's of its name."""
        own = sorted(data_folder(f"{self._kind}s").glob("*.toml"))
        shipped = {path.stem: path for path in sorted(self._shipped.glob("*.toml"))}
        return shipped | {path.stem: path for path in own if path.stem not in shipped}

    def read(self, name_or_path: str | Path) -> tuple[Path, dict[str, Any]]:
        """Return a document's file and its table, less the version. InputError if it cannot."""
        known = self.paths()
        # Of names that differ only in case, the exact one counts, and else the first.
        by_name = {name.casefold(): path for name, path in reversed(known.items())}
        asked = str(name_or_path)
        path = known.get(asked) or by_name.get(asked.casefold(), Path(name_or_path))
        if not path.is_file():
            raise InputError(
                f"There is no {self._kind} '{name_or_path}'. "
                f"Give a TOML file or one of: {', '.join(known)}."
            )
        table = read_toml(path)
        version = table.pop("version", 1)
        if type(version) not in (int, float) or not version >= 1:
            raise InputError(f"{path.name}: the version is not a number. Write 'version = 1'.")
        if version > self._version:
            raise InputError(f"{path.name} was made by a newer bci-online. Update to open it.")
        return path, table

    def hidden(self, name: str) -> Path | None:
        """Return the user's file of this name, if a shipped document is read in its place."""
        own = data_folder(f"{self._kind}s") / f"{name}.toml"
        return own if own.is_file() and self.paths().get(name) != own else None

    def path_for(self, name: str) -> Path:
        """Return where `write` saves a document of this name."""
        return data_folder(f"{self._kind}s") / f"{self._stem(name)}.toml"

    def write(self, name: str, table: Mapping[str, Any], path: Path | None = None) -> Path:
        """Save in the user's folder, or at `path`. A failed write leaves the old file whole."""
        path = path or self.path_for(name)
        text = tomli_w.dumps({"version": self._version, **table}, multiline_strings=True)
        with atomic_write(path) as draft:
            draft.write_text(text, encoding="utf-8")
        return path

    def _stem(self, name: str) -> str:
        stem = re.sub(r"[^\w-]+", "-", name.casefold()).strip("-")[:60]
        if not stem:
            raise InputError(f"The {self._kind} needs a name with a letter or digit in it.")
        reserved = re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem)  # devices, on Windows
        return f"my-{stem}" if reserved or (self._shipped / f"{stem}.toml").exists() else stem
