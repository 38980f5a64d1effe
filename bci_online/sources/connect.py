"""Lists what can be connected to, and opens it. Each kind's libraries load only when it is used."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bci_online.sources.base import BoardSettings, Candidate, Source
from bci_online.sources.header import ask_for_mapping
from bci_online.sources.layout import Naming
from bci_online.sources.profiles import Profile, load_profile
from calibration_free.errors import InputError
from calibration_free.signal.montage import standard_name

NEUROSCAN = ("curry", "acquire")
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
    events: Mapping[str, str] | None = None,
) -> Source:
    """Connect to a source of EEG. The caller must close it.

    Args:
        spec: `lsl[:NAME]`, `brainflow:BOARD`, `curry:HOST[:PORT]`, `acquire:HOST[:PORT]`,
            `file:PATH`, `simulator`, or `simulator:idle` for a person who does nothing.
        channels: names for the leading columns. `-` skips one; `Trigger` and `Counter` say so.
        sfreq, speed: for files and the simulator, in Hz and times real time.
        seed: picks the simulated person.
        wait: seconds that an LSL stream may take to appear.
        unnamed_ok: connect even if the electrodes are unknown, to measure the signal.
        cues_from: the marker streams or trigger lines to take cues from, with commas between.
            A stream that is named here counts as chosen. By default, all that belong to the EEG.
        events: the user's mapping from marker to class. A file's cues are checked by it as a whole.
    Raises:
        MappingNeeded: if the source does not say which electrode each column is.
        InputError: if it cannot be reached or read.
    """
    kind, target = _parse(spec)
    if profile is not None and not isinstance(profile, Profile):
        profile = load_profile(profile)
    naming = Naming(profile, tuple(channels) if channels else None, unnamed_ok)
    if kind == "file":
        return _file(target, naming, sfreq, speed, cues_from, events)
    if kind == "lsl":
        from bci_online.sources.lsl.source import LslSource

        return LslSource(target, naming, wait, cues_from)
    if kind == "brainflow":
        from bci_online.sources.boards import BoardSource

        return BoardSource(target, board, naming, cues_from)
    if kind in NEUROSCAN:
        from bci_online.sources.neuroscan.source import NeuroscanSource

        return NeuroscanSource(kind, target, naming, cues_from)
    return _simulator(naming, sfreq, speed, seed, idle=bool(target))


def _parse(spec: str) -> tuple[str, str]:
    kind, _, target = spec.partition(":")
    kind = kind.strip().casefold()
    known = ("lsl", "brainflow", "file", *NEUROSCAN) if target else ("lsl", "simulator")
    if kind not in known and (kind, target) != ("simulator", "idle"):
        raise InputError(
            f"'{spec}' is not a source. Give lsl, lsl:NAME, brainflow:BOARD, curry:HOST[:PORT], "
            "acquire:HOST[:PORT], file:PATH, simulator or simulator:idle."
        )
    return kind, target


def _simulator(naming: Naming, sfreq: float | None, speed: float, seed: int, idle: bool) -> Source:
    from bci_online.sources.simulation.source import CHANNELS, SFREQ, SimulatedSource

    profile = naming.profile or Profile("")
    worn = [name for name in profile.channels if standard_name(name)]
    return SimulatedSource(
        naming.channels or worn or CHANNELS, sfreq or profile.sfreq or SFREQ, speed, seed, idle
    )


def _file(
    path: str,
    naming: Naming,
    sfreq: float | None,
    speed: float,
    cues_from: str | None,
    events: Mapping[str, str] | None,
) -> Source:
    from bci_online.sources.files import FileSource, describe_file, file_header, open_recording
    from calibration_free.recordings.cued import shortest_trial_s, without_repeats

    recording = open_recording(path, naming.profile, naming.channels, sfreq, cues_from)
    if file_header(recording).needs_mapping and not (naming.channels or naming.unnamed_ok):
        raise ask_for_mapping(describe_file(path))
    source = FileSource(without_repeats(recording, events), speed, naming.profile)
    source.info = replace(source.info, shortest_trial_s=shortest_trial_s(recording, events))
    return source


def describe_source(
    spec: str, *, board: BoardSettings = _NO_SETTINGS, wait: float = 10.0
) -> Candidate:
    """Learn a source's raw columns, the very ones that `channels` names, without reading it.

    The arguments and errors are those of `open_source`.
    """
    kind, target = _parse(spec)
    if kind == "file":
        from bci_online.sources.files import describe_file

        return describe_file(target).candidate()
    if kind == "lsl":
        from bci_online.sources.lsl.description import describe
        from bci_online.sources.lsl.streams import Network

        network = Network()
        return describe(network.choose(target, wait), network.streams()).header.candidate()
    if kind == "brainflow":
        from bci_online.sources.boards import describe_board

        return describe_board(target, board).candidate()
    if kind in NEUROSCAN:
        from bci_online.sources.neuroscan.source import describe_server

        return describe_server(kind, target).candidate()
    from bci_online.sources.simulation.source import CHANNELS, SFREQ

    return Candidate(spec, "Simulator", CHANNELS, SFREQ, "simulated")


def discover(wait: float = 1.0) -> list[Candidate]:
    """Search for `wait` seconds, and list the LSL streams that could be EEG."""
    from bci_online.sources.lsl.streams import Network
    from bci_online.sources.lsl.survey import candidates

    network = Network()
    network.settle(wait)
    return list(candidates(network.streams()).values())


def boards() -> list[Candidate]:
    """List BrainFlow's EEG boards, whether or not one is switched on."""
    from bci_online.sources.boards import board_headers

    return [header.candidate() for header in board_headers()]


def serial_ports() -> list[tuple[str, str]]:
    """List this computer's serial ports, each with its description."""
    from serial.tools.list_ports import comports

    return [(port.device, port.description) for port in sorted(comports())]
