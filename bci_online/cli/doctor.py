"""`bci-online doctor`: checks the installation, lists what is connected, measures its signal."""

import argparse
import platform
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from bci_online import __version__
from bci_online.cli import installation
from bci_online.cli.board import add_board, board_settings
from bci_online.cli.options import add_reading, positive
from calibration_free.errors import InputError, describe

if TYPE_CHECKING:
    from bci_online.sources.base import Candidate, Source
    from bci_online.sources.checkup import Checkup


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("--source", metavar="SOURCE", help="measure only this: lsl[:NAME], curry:HOST, ...")
    add("--duration", type=positive, default=5.0, metavar="SECONDS", help="to listen (default: 5)")
    add_reading(parser)
    add("--boards", action="store_true", help="only list BrainFlow's boards")
    add("--profiles", action="store_true", help="only list the headset profiles")
    add_board(parser)


def run(args: argparse.Namespace) -> int:
    """Print the report. Return 1 if the installation, or the one source asked for, is unfit."""
    if args.duration < 2:
        raise InputError("That is too short to judge a signal. Give a --duration of 2 or more.")
    if args.boards or args.profiles:
        return _list_boards() if args.boards else _list_profiles()
    if args.source:
        return 0 if _measure(args.source, args) else 1
    installed = _check_installation()
    _list_hardware()
    for candidate in _list_streams():
        if candidate.origin == "replayed":  # listening would start it
            continue
        try:
            _measure(candidate.spec, args)
        except InputError as error:
            _say("PROBLEM", candidate.name, describe(error))
    return 0 if installed else 1


def _say(verdict: str, topic: str, text: str) -> None:
    print(f"  {verdict:<8}{topic:<12} {text}", flush=True)


def _check_installation() -> bool:
    """Only the decoder and a place to record are essential: the rest depends on the use."""
    print(f"bci-online {__version__}, Python {platform.python_version()}, {platform.platform()}")
    print("\nInstallation")
    essential = [
        _try("Data folder", installation.check_folder),
        _try("Models", installation.check_models),
    ]
    _try("Profiles", installation.check_profiles)
    _try("LSL", installation.check_lsl)
    _try("BrainFlow", installation.check_brainflow)
    _try("Screen", installation.check_screen)
    _try("Sound", installation.check_sound)
    return all(essential)


def _try(topic: str, check: Callable[[], str]) -> bool:
    try:
        _say("ok", topic, check())
    except Exception as error:  # a broken library may raise anything, and the rest is still checked
        _say("PROBLEM", topic, describe(error))
        return False
    return True


def _list_hardware() -> None:
    from bci_online.sources.connect import serial_ports

    print("\nBrainFlow boards")
    print("  Common ones: unicorn, cyton, cyton-daisy, synthetic. --boards lists them all.")
    ports = [port if about == "n/a" else f"{port} ({about})" for port, about in serial_ports()]
    print(f"  Serial ports: {', '.join(ports) or 'none'}")
    print("\nNeuroscan")
    print("  Its servers cannot be searched for. Check one with --source curry:HOST[:PORT]")
    print("  or --source acquire:HOST[:PORT]; HOST is localhost if it runs on this computer.")


def _list_boards() -> int:
    from bci_online.sources.connect import boards

    for board in boards():
        hint = f", profile {board.profile}" if board.profile else ""
        print(f"{board.spec:<40}{len(board.columns):>4} channels, {board.sfreq:g} Hz{hint}")
    return 0


def _list_profiles() -> int:
    from bci_online.sources.profiles import list_profiles

    for profile in list_profiles():
        print(f"{profile.name}: {profile.title}")
        print(f"  Channels: {' '.join(profile.channels) or 'as the stream labels them'}")
        print(f"  Reference: {profile.reference or 'not stated'}")
        print(f"  Tested: {profile.tested or 'not stated'}")
    return 0


def _list_streams() -> "list[Candidate]":
    from bci_online.sources.lsl.streams import Network
    from bci_online.sources.lsl.survey import candidates

    print("\nLSL streams")
    try:
        network = Network()
    except InputError:
        print("  None can be seen without liblsl.")
        return []
    network.settle(2.0)
    streams = network.streams()
    listed = candidates(streams)
    for found in listed.values():
        hint = f"; suggested: --profile {found.profile}" if found.profile else ""
        print(f'  {found.title}: --source "{found.spec}"{hint}')
    for stream in streams:
        if stream.is_markers:
            print(f'  {stream.name} (markers from {stream.host}): --cues-from "{stream.name}"')
        elif not stream.is_eeg:
            print(f"  {stream.name} (type {stream.kind or 'none'}): not taken for EEG")
        elif stream not in listed:
            print(f"  {stream.name}: does not answer. Check the firewall on {stream.host}.")
    if not streams:
        print("  None. Start the headset's LSL program, or try 'bci-online simulate'.")
    return list(listed.values())


def _measure(spec: str, args: argparse.Namespace) -> bool:
    """Print a source's report, and tell whether it is fit to decode."""
    from bci_online.sources.checkup import check

    source, unmapped = _open(spec, args)
    try:
        origin = "" if source.info.origin == "live" else f", {source.info.origin.upper()}"
        print(f"\nSignal of {source.info.name}{origin}", flush=True)
        checkup = check(source, args.duration)
    finally:
        source.close()
    fit = _report(checkup, args.events)
    if unmapped:
        _say("PROBLEM", "Electrodes", unmapped)
    return fit and not unmapped and _try("Electrodes", lambda: _coverage(checkup))


def _open(spec: str, args: argparse.Namespace) -> "tuple[Source, str]":
    """Connect even to a source that needs mapping, and pass on the request for that."""
    from functools import partial

    from bci_online.sources.base import MappingNeeded
    from bci_online.sources.connect import open_source
    from bci_online.sources.profiles import load_profile

    connect = partial(
        open_source,
        spec,
        board=board_settings(args),
        sfreq=args.sfreq,
        cues_from=args.cues_from,
    )
    try:
        return connect(profile=args.profile, channels=args.channels), ""
    except MappingNeeded as request:
        suggested = request.candidate.profile
        n_eeg = len(load_profile(suggested).channels) if suggested else 0
        numbers = [f"Channel {index + 1}" for index in range(n_eeg)]
        return connect(channels=numbers, unnamed_ok=True), str(request)


def _coverage(checkup: "Checkup") -> str:
    from calibration_free.model.file import load_model

    return f"the default model uses {' '.join(load_model().decoder().picks(checkup.info.channels))}"


def _report(checkup: "Checkup", events: Mapping[str, str]) -> bool:
    from statistics import median

    from bci_online.sources.cues import describe_cues
    from calibration_free.intake.losses import loss_note
    from calibration_free.signal.quality import Status

    def say(fine: bool, topic: str, text: str) -> None:
        _say("ok" if fine else "PROBLEM", topic, text)

    info, quality = checkup.info, checkup.quality
    rates = f"declared {info.sfreq:g} Hz, measured {checkup.rate_hz:.1f} Hz"
    say(not checkup.fault, "Rate", checkup.fault or rates)
    say(
        not checkup.n_jumps,
        "Timing",
        f"jitter {checkup.jitter_ms:.1f} ms, longest wait {checkup.longest_wait_ms:.0f} ms, "
        f"{checkup.n_jumps} gaps, {len(checkup.markers)} markers",
    )
    if info.burst_advice:
        say(False, "Bursts", info.burst_advice)
    if checkup.n_lost:
        say(False, "Losses", loss_note(checkup.n_lost, checkup.n_received))
    cues = describe_cues(info.cue_routes, checkup.markers, events)
    for index, line in enumerate(cues or ["It has no route for any, so a run gives its own."]):
        _say("note", "" if index else "Cues", line)
    rows = list(zip(quality.channels, quality.rms_uv, quality.status, strict=True))
    dead = (Status.FLAT, Status.RAILED, Status.MISSING)
    levels = [rms for _, rms, status in rows if status not in dead]
    level = f"{median(levels):.3g} µV RMS at 7-30 Hz, right for EEG" if levels else "no signal"
    say(bool(levels) and not quality.warning, "Units", quality.warning or level)
    n_good = quality.status.count(Status.GOOD)
    say(n_good == len(info.channels), "Channels", f"{n_good} of {len(info.channels)} good")
    cells = [
        f"{name:<11}{0 if status in dead else rms:8.3g} µV  {status.value:<14}"
        for name, rms, status in rows
    ]
    for start in range(0, len(cells), 2):
        _say("", "", "".join(cells[start : start + 2]).rstrip())
    if info.impedances_kohm:
        pairs = zip(info.channels, info.impedances_kohm, strict=True)
        _say("note", "Impedances", ", ".join(f"{name} {k:.0f}" for name, k in pairs) + " kOhm")
    for line in (*info.warnings, *quality.problems()[bool(quality.warning) :]):
        if line != info.burst_advice:
            _say("note", "", line)
    return not (checkup.fault or quality.warning) and bool(levels)
