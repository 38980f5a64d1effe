"""Where outputs go. The wiring is remembered between visits; being armed never is."""

from dataclasses import asdict, dataclass

import tomli_w

from bci_online.home import data_folder
from bci_online.outputs.rig import OUTPUTS, checked_rig, stream_name
from calibration_free.errors import InputError
from calibration_free.files import atomic_write
from calibration_free.recordings.text import read_toml

DEFAULT_UDP = "127.0.0.1:9000"
FORMAT_VERSION = 2  # version 1 had no rig
_STORED = {"lsl": bool, "udp": str, "serial": str, "baud": int, "rig": str}


@dataclass(frozen=True)
class OutputSettings:
    """The routes to arm. InputError if `rig` cannot be part of a stream's name."""

    lsl: bool = False
    udp: str | None = None  # HOST:PORT, or a port on this computer
    serial: str | None = None  # such as COM3 or /dev/ttyUSB0
    baud: int = 115200
    test_mode: bool = False  # allows replayed and simulated EEG, and marks every message
    rig: str = ""  # this room's name, which ends the names of its LSL streams

    def __post_init__(self) -> None:
        object.__setattr__(self, "rig", checked_rig(self.rig))

    @property
    def receivers(self) -> tuple[str, ...]:
        """Each chosen route in words, with its address."""
        routes = (
            self.lsl and f"LSL stream '{stream_name(OUTPUTS, self.rig)}'",
            self.udp and f"UDP {self.udp}",
            self.serial and f"serial port {self.serial} at {self.baud} baud",
        )
        return tuple(route for route in routes if route)


def parse_address(target: str) -> tuple[str, int]:
    """Split HOST:PORT. A port alone is on this computer. InputError if there is no valid port."""
    host, _, port = target.strip().rpartition(":")
    if not (port.isascii() and port.isdecimal() and 0 < int(port) < 65536):
        raise InputError(f"'{target}' is not a UDP address. Write it like {DEFAULT_UDP}.")
    return host.strip("[]") or "127.0.0.1", int(port)


def load_outputs() -> OutputSettings:
    """Return the wiring saved last, or none. InputError if its file is damaged or too new."""
    path = data_folder() / "outputs.toml"
    if not path.exists():
        return OutputSettings()
    table = read_toml(path)
    if table.pop("version", FORMAT_VERSION) not in (1, FORMAT_VERSION):
        raise InputError(f"{path} was made by a newer bci-online. Update, or delete that file.")
    for key, value in table.items():
        if type(value) is not _STORED.get(key):
            raise InputError(f"{path} has a wrong '{key}'. Delete that file and set outputs again.")
    return OutputSettings(**table)


def save_outputs(settings: OutputSettings) -> None:
    """Keep the wiring, without test mode, in outputs.toml of the data folder."""
    table = {key: value for key, value in asdict(settings).items() if key in _STORED and value}
    text = tomli_w.dumps({"version": FORMAT_VERSION, **table})
    with atomic_write(data_folder() / "outputs.toml") as draft:
        draft.write_text(text, encoding="utf-8")
