"""Where outputs go. The wiring is remembered between visits; being armed never is."""

from dataclasses import asdict, dataclass

import tomli_w

from bci_online.home import data_folder
from calibration_free.errors import InputError
from calibration_free.files import atomic_write
from calibration_free.recordings.text import read_toml

DEFAULT_UDP = "127.0.0.1:9000"
FORMAT_VERSION = 1
_STORED = {"lsl": bool, "udp": str, "serial": str, "baud": int}


@dataclass(frozen=True)
class OutputSettings:
    lsl: bool = False
    udp: str | None = None  # HOST:PORT, or a port on this computer
    serial: str | None = None  # such as COM3 or /dev/ttyUSB0
    baud: int = 115200
    test_mode: bool = False  # allows replayed and simulated EEG, and marks every message


def load_outputs() -> OutputSettings:
    path = data_folder() / "outputs.toml"
    if not path.exists():
        return OutputSettings()
    table = read_toml(path)
    if table.pop("version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"{path} was made by a newer bci-online. Update, or delete that file.")
    for key, value in table.items():
        if type(value) is not _STORED.get(key):
            raise InputError(f"{path} has a wrong '{key}'. Delete that file and set outputs again.")
    return OutputSettings(**table)


def save_outputs(settings: OutputSettings) -> None:
    table = {key: value for key, value in asdict(settings).items() if key in _STORED and value}
    text = tomli_w.dumps({"version": FORMAT_VERSION, **table})
    with atomic_write(data_folder() / "outputs.toml") as draft:
        draft.write_text(text, encoding="utf-8")
