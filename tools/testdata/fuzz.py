"""Damage valid files and packets at random, and check that our parsers give only clear errors.

    python -m tools.testdata.fuzz [TARGET ...] [--examples N]

A failure is any other exception, a result that cannot be used, or too much time or memory.
Hypothesis shrinks it and prints the edits. The test suite runs a few examples of each target.
"""

import argparse
import io
import os
import re
import tempfile
import time
import tracemalloc
import zipfile
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bci_online.session.protocol import definition as protocol
from bci_online.session.self_paced import menu
from bci_online.sources import profiles
from bci_online.sources.neuroscan.acquire import ACQUIRE
from bci_online.sources.neuroscan.curry import CURRY
from calibration_free.errors import InputError
from calibration_free.model.file import load_model, shipped_models
from calibration_free.recordings.cued import find_cues
from calibration_free.recordings.read import read_recording
from calibration_free.stream import StreamDecoder
from tools.testdata.generated_data import HALT_CHANNELS, write_edf
from tools.testdata.generated_exports import bci2000_bytes, emotiv_text
from tools.testdata.generated_xdf import GeneratedStream, markers, xdf_bytes
from tools.testdata.neuroscan_sessions import acquire_sessions, curry_sessions, read_session

MAX_CPU_S = 30.0
MAX_MEMORY_BYTES = 500_000_000
_ROOT = Path(__file__).parents[2]
_TOKEN = re.compile(rb'"[^"\n]*"|-?[\d.]+|\w+|\[[^\[\]]*\]')
_HOSTILE = (
    *b"""0 -1 1 0.0001 1e9 1e308 -1e308 nan NaN inf 99999999999999999999 true null 1,5 1,234 1:2
    "x" "rest" [] [1] [[]] ["a"] [nan,nan] {} {a=1} 1979-05-27 , ; " ' # % = < & \\""".split(),
    *(
        b"",
        b" ",
        b"\t",
        b"\n",
        b"\r",
        b"\x00",
        b"\xff\xfe",
        b"\xb5",
        b"\x08",
        b"\x04\xff\xff\xff\x7f",
    ),
    *(
        b'""',
        b'"C3"',
        b"\xff" * 8,
        b"\x00" * 16,
        b"9" * 5000,
        b"[" * 2000,
        b"," * 3000,
        b'"\\u0000"',
    ),
)
Edit = tuple[str, int, bytes]  # what to do, where, with what
EDITS = st.lists(
    st.tuples(
        st.sampled_from(("token", "overwrite", "insert", "delete", "repeat", "cut", "early token")),
        st.integers(0, 2**20),
        st.sampled_from(_HOSTILE) | st.binary(max_size=8),
    ),
    min_size=1,
    max_size=4,
)


def damaged(data: bytes, edits: Sequence[Edit]) -> bytes:
    """Apply each edit in turn. A place beyond the end wraps round."""
    for how, where, text in edits:
        start = stop = where % (len(data) + 1)
        tokens = list(_TOKEN.finditer(data[:600] if how == "early token" else data))
        if how.endswith("token") and tokens:
            start, stop = tokens[where % len(tokens)].span()
        elif how == "overwrite":
            stop += len(text)
        elif how == "repeat":
            text = data[start : start + 40 * len(text)]
        elif how in ("delete", "cut"):
            stop, text = start + 1 + len(text) if how == "delete" else len(data), b""
        data = data[:start] + text + data[stop:]
    return data


def _damaged_member(data: bytes, edits: Sequence[Edit]) -> bytes:
    """Damage inside the archive, where its checksums do not give the damage away."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(out, "w") as target:
        names = source.namelist()
        victim = names[max(0, edits[0][1] % (2 * len(names)) - len(names))]  # often the header
        for name in names:
            content = source.read(name)
            target.writestr(name, damaged(content, edits) if name == victim else content)
    return out.getvalue()


def _exports() -> list[bytes]:
    rows = np.random.default_rng(0).normal(0, 20, (30, 12))

    def table(head: str, row: Callable[[int, str], str], width: int, mark: str = ",") -> bytes:
        cells = (mark.join(f"{value:.3f}" for value in values[:width]) for values in rows)
        return (head + "".join(f"{row(i, text)}\n" for i, text in enumerate(cells))).encode()

    eeg, exg = (",".join(f"{name} {i}" for i in range(1, 9)) for name in ("EEG", "EXG Channel"))
    openbci = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"
    openvibe = "Time:250Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration\n"
    plain = table("Time,C3,C4,Marker\n", lambda i, x: f"{i / 250},{x},{i % 9 // 8}", 2)
    return [
        table(f"{eeg},Counter,Battery Level\n", lambda i, x: f"{x},{i},73.3", 8),
        table(f"{openbci}Sample Index,{exg},Marker\n", lambda i, x: f"{i},{x},{i % 9 // 8}", 8),
        table(openbci, lambda i, x: f"{i}, {x}, 12:00:00.{i}", 11, ", "),
        table("", lambda i, x: f"{i}\t{x}\t{1.7e9 + i / 200}\t0", 12, "\t"),
        table(openvibe, lambda i, x: f"{i / 250},0,{x},{',,' if i % 9 else '1:2,0:0.1,0:0'}", 2),
        plain,
        emotiv_text(rows[:, :2], ("C3", "C4"), 128, [(3, 1, 2), (20, -1, 2)], [9]).encode(),
        plain.decode().replace(",", ";").replace(".", ",").encode("utf-16"),
    ]


def _xdfs() -> list[bytes]:
    times = 8 + np.arange(60) / 20
    data = np.random.default_rng(0).normal(0, 20, (60, 2))
    sparse, offsets = np.where(np.arange(60) % 3, np.nan, times), [(9, 9, 0.1), (10, 10, 0.1)]
    ours = "<bci_online><format_version>1</format_version></bci_online>"
    log = GeneratedStream(
        "log", "Log", ['{"kind": "stimulation", "on": true}'], [9.5], form="string"
    )
    lines = np.c_[data, np.arange(60) % 16, 255 - np.arange(60) // 10 % 2 * 254]
    return [
        xdf_bytes(
            GeneratedStream("a", "EEG", lines, times, 20, labels=("C3", "C4", "Counter", "Trig1")),
            GeneratedStream("hot", "annotations", np.eye(2), [9, 10], labels=("rest", "feet")),
            GeneratedStream("rate", "Markers", lines[:20, 2:], times[:20], 20),
            GeneratedStream("words", "Markers", [["a", "1"]], [9], form="string"),
        ),
        xdf_bytes(
            GeneratedStream("a", "EEG", data, times, 20, desc=ours), markers(["rest"], [9]), log
        ),
        xdf_bytes(
            markers(["769", "770"], [9, 10], offsets=offsets),
            GeneratedStream(
                "a", "EEG", data, sparse, 20, "int16", ("C3", "C4"), "uV", "", times, offsets
            ),
            GeneratedStream("codes", "Markers", [[1], [2]], [9, 10], form="int32"),
        ),
    ]


def _edfs() -> list[bytes]:
    with tempfile.TemporaryDirectory() as folder:
        data = np.random.default_rng(0).normal(0, 20, (60, 2))
        write_edf(path := Path(folder) / "a.edf", data, ("C3", "Status"), 20, [(1.0, "T1")])
        return [path.read_bytes(), path.read_bytes().replace(b"EDF+C", b"EDF+D")]


def _bci2000s() -> list[bytes]:
    data = np.random.default_rng(0).normal(0, 20, (60, 2))
    states = {"StimulusCode": np.arange(60) // 10 % 3}
    return [bci2000_bytes(data, ("C3", "C4"), 20, states, form) for form in ("", "float32")]


def _side_tables() -> list[bytes]:
    return [
        b"onset\tduration\ttrial_type\tvalue\n" + b"0.5\t1\tgo\t1\n1.5\tn/a\tgo\t2\n" * 3,
        b"onset\tduration\tname\ttype\tunits\tstatus\n0\t1\tC3\tEEG\tuV\tbad\n",
    ]


def _use_side_table(path: Path) -> None:
    """Lay the table beside a recording, as its events and as its channels if it has names."""
    content, channels = path.read_bytes(), path.with_name("side_channels.tsv")
    path.with_name("side_events.tsv").write_bytes(content)
    channels.unlink(missing_ok=True)
    if b"units" in content:
        channels.write_bytes(content)
    if not (recording := path.with_name("side.edf")).exists():
        recording.write_bytes(_edfs()[0])
    _use_recording(recording)


def _use_recording(path: Path) -> None:
    try:
        recording = read_recording(path)
    except InputError as error:
        # The general answer to other people's readers is not clear enough for our own.
        assert isinstance(error.__cause__, InputError), repr(error.__cause__)
        raise
    for data, times in recording.chunks(1e6):
        assert data.shape == (len(times), len(recording.channels))
        assert np.isfinite(times).all() and (np.diff(times) >= 0).all()
    assert all(np.isfinite(event.onset_s) for event in recording.events)
    assert len(find_cues(recording, {"1": "rest", "2": "feet"}).cues) <= len(recording.events)


def _use_model(path: Path) -> None:
    decoder = StreamDecoder(load_model(path), HALT_CHANNELS[:21], 200)
    for result in decoder.push(np.random.default_rng(0).normal(0, 10, (1000, 21))):
        assert result.probabilities is None or np.isfinite(result.probabilities).all()


def _use_protocol(path: Path) -> None:
    loaded = protocol.load_protocol(path)
    assert loaded.self_paced or 0 < loaded.duration_s < np.inf


def _files(pattern: str) -> Callable[[], list[bytes]]:
    return lambda: [path.read_bytes() for path in sorted(_ROOT.glob(pattern))]


def _models() -> list[bytes]:
    return [path.read_bytes() for path in shipped_models().values()]


@dataclass(frozen=True)
class FuzzTarget:
    """One parser: valid inputs to start from, and how to use a damaged one."""

    suffix: str
    seeds: Callable[[], list[bytes]]
    use: Callable[[Path], object]
    damage: Callable[[bytes, Sequence[Edit]], bytes] = damaged


TARGETS = {
    "text": FuzzTarget(".csv", _exports, _use_recording),
    "xdf": FuzzTarget(".xdf", _xdfs, _use_recording),
    "edf": FuzzTarget(".edf", _edfs, _use_recording),
    "bci2000": FuzzTarget(".dat", _bci2000s, _use_recording),
    "side": FuzzTarget(".tsv", _side_tables, _use_side_table),
    "curry": FuzzTarget(".bin", curry_sessions, partial(read_session, CURRY)),
    "acquire": FuzzTarget(".bin", acquire_sessions, partial(read_session, ACQUIRE)),
    "model": FuzzTarget(".npz", _models, _use_model, _damaged_member),
    "profile": FuzzTarget(".toml", _files("hardware_profiles/*.toml"), profiles.load_profile),
    "protocol": FuzzTarget(
        ".toml", _files("bci_online/session/protocol/protocols/*.toml"), _use_protocol
    ),
    "menu": FuzzTarget(
        ".toml", _files("bci_online/session/self_paced/menus/*.toml"), menu.load_menu
    ),
}


def _outcome(target: FuzzTarget, path: Path) -> str:
    began = time.process_time()
    tracemalloc.start()
    try:
        target.use(path)
        outcome = "opened"
    except InputError as error:
        assert "\n" not in str(error), "the message is not one line"
        outcome = "refused"
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < MAX_MEMORY_BYTES and time.process_time() - began < MAX_CPU_S
    return outcome


def fuzz(name: str, examples: int, folder: Path, repeatable: bool = False) -> Counter[str]:
    """Return how many damaged files were opened and refused. Raises on a failure."""
    target, outcomes = TARGETS[name], Counter[str]()
    seeds, path = target.seeds(), folder / f"damaged{target.suffix}"
    for seed in seeds:  # or every example might be refused for the same reason
        path.write_bytes(seed)
        target.use(path)

    @settings(
        max_examples=examples,
        deadline=None,
        database=None,
        derandomize=repeatable,
        suppress_health_check=list(HealthCheck),
    )
    @given(st.integers(0, len(seeds) - 1), EDITS)
    def attempt(seed: int, edits: list[Edit]) -> None:
        path.write_bytes(target.damage(seeds[seed], edits))
        outcomes[_outcome(target, path)] += 1

    attempt()
    return outcomes


def main() -> None:
    """Fuzz the targets named on the command line, and print what became of the inputs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--examples", type=int, default=5000, help="for each target")
    args = parser.parse_args()
    if unknown := set(args.targets) - set(TARGETS):
        parser.error(f"there is no target {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["BCI_ONLINE_HOME"] = folder
        for name in args.targets or TARGETS:
            outcomes = fuzz(name, args.examples, Path(folder))
            print(f"{name}: {outcomes['opened']} opened, {outcomes['refused']} refused", flush=True)


if __name__ == "__main__":
    main()
