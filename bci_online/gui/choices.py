"""The protocols on offer, and the conveniences that the windows remember."""

from typing import TYPE_CHECKING

from PyQt6.QtCore import QSettings

from bci_online.home import data_folder
from calibration_free.errors import InputError, describe

if TYPE_CHECKING:
    from bci_online.session.protocol.definition import Protocol


def read_protocols() -> "tuple[list[Protocol], list[str]]":
    """Return the protocols on offer, the default first, and a line for each damaged one."""
    from bci_online.session.protocol.definition import load_protocol, protocol_names

    found, problems = [], []
    for name in protocol_names():
        try:
            found.append(load_protocol(name))
        except (InputError, OSError) as error:
            problems.append(describe(error))
    return [*found[:1], *sorted(found[1:], key=lambda p: p.title.casefold())], problems


def _preferences() -> QSettings:
    return QSettings(str(data_folder() / "window.ini"), QSettings.Format.IniFormat)


def recall(key: str) -> str:
    """Return a remembered convenience, such as the last folder. Losing one does no harm."""
    return str(_preferences().value(key) or "")


def remember(key: str, value: str) -> None:
    """Keep a convenience for `recall`, in window.ini of the data folder."""
    _preferences().setValue(key, value)
