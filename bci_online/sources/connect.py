"""Lists what can be connected to, and opens it. Each kind's libraries load only when it is used."""

from collections.abc import Sequence
from pathlib import Path

from bci_online.sources.base import BoardSettings, Candidate, Source
from bci_online.sources.layout import Naming, ask_for_mapping
from bci_online.sources.profiles import Profile, load_profile
from calibration_free.errors import InputError
from calibration_free.signal.montage import standard_name

_NO_SETTINGS = BoardSettings()


def open_source(
    spec: str,
    *,
    profile: str | Path | Profile | None = None,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    speed: float = 1.0,
    seed: int = 0,
    board: BoardSettings = _NO_SETTINGS,
    wait: float = 10.0,
    unnamed_ok: bool = False,
    cues_from: str | None = None,
) -> Source:
    """Connect to `lsl[:NAME]`, `brainflow:BOARD`, `file:PATH` or `simulator`.

    `channels` names the leading columns. A source that does not name its electrodes raises
    MappingNeeded, unless `unnamed_ok`. `sfreq` and `speed` are for files and the simulator;
    `wait` is how long an LSL stream may take to appear.
    """
    kind, target = _parse(spec)
    if profile is not None and not isinstance(profile, Profile):
        profile = load_profile(profile)
    naming = Naming(profile, tuple(channels) if channels else None, unnamed_ok)
    if kind == "file":
        return _file(target, naming, sfreq, speed)
    if kind == "lsl":
        from bci_online.sources.lsl.source import LslSource

        return LslSource(target, naming, wait)
    if kind == "brainflow":
        from bci_online.sources.boards import BoardSource

        return BoardSource(target, board, naming)
    return _simulator(naming, sfreq, speed, seed, idle=bool(target))


def _parse(spec: str) -> tuple[str, str]:
    kind, _, target = spec.partition(":")
    kind = kind.strip().casefold()
    known = ("lsl", "brainflow", "file") if target else ("lsl", "simulator")
    if kind not in known and (kind, target) != ("simulator", "idle"):
        raise InputError(
            f"'{spec}' is not a source. "
            "Give lsl, lsl:NAME, brainflow:BOARD, file:PATH or simulator."
        )
    return kind, target


def _simulator(naming: Naming, sfreq: float | None, speed: float, seed: int, idle: bool) -> Source:
    from bci_online.sources.simulation.source import CHANNELS, SFREQ, SimulatedSource

    profile = naming.profile or Profile("")
    worn = [name for name in profile.channels if standard_name(name)]
    return SimulatedSource(
        naming.channels or worn or CHANNELS, sfreq or profile.sfreq or SFREQ, speed, seed, idle
    )


def _file(path: str, naming: Naming, sfreq: float | None, speed: float) -> Source:
    from bci_online.sources.files import FileSource, describe_file, file_header, open_recording

    recording = open_recording(path, naming.profile, naming.channels, sfreq)
    if file_header(recording).needs_mapping and not (naming.channels or naming.unnamed_ok):
        raise ask_for_mapping(describe_file(path))
    return FileSource(recording, speed, naming.profile)


def describe_source(
    spec: str, *, board: BoardSettings = _NO_SETTINGS, wait: float = 10.0
) -> Candidate:
    """Learn a source's raw columns, the very ones that `channels` names, without reading it."""
    kind, target = _parse(spec)
    if kind == "file":
        from bci_online.sources.files import describe_file

        return describe_file(target).candidate()
    if kind == "lsl":
        from bci_online.sources.lsl.streams import Network, describe

        network = Network()
        return describe(network.choose(target, wait), network.streams()).header.candidate()
    if kind == "brainflow":
        from bci_online.sources.boards import describe_board

        return describe_board(target, board).candidate()
    from bci_online.sources.simulation.source import CHANNELS, SFREQ

    return Candidate(spec, "Simulator", CHANNELS, SFREQ, "simulated")


def discover(wait: float = 1.0) -> list[Candidate]:
    """List the LSL streams that could be EEG."""
    from bci_online.sources.lsl.streams import Network, describe_all

    network = Network()
    network.settle(wait)
    return [header.candidate() for header in describe_all(network.streams())]


def boards() -> list[Candidate]:
    """List BrainFlow's EEG boards, whether or not one is switched on."""
    from bci_online.sources.boards import board_headers

    return [header.candidate() for header in board_headers()]


def serial_ports() -> list[tuple[str, str]]:
    """List this computer's serial ports, each with its description."""
    from serial.tools.list_ports import comports

    return [(port.device, port.description) for port in sorted(comports())]
