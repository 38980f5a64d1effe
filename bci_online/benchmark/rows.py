"""One function for each row of the table. `scale` shortens a measure, for a quick look."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bci_online.benchmark.rig import (
    CHANNELS,
    CHUNK,
    RUN,
    SFREQ,
    STREAM,
    BenchmarkHeadset,
    Child,
    median_and_p99_ms,
    simulated,
)
from bci_online.home import data_folder
from calibration_free.errors import InputError
from calibration_free.model.file import Model
from calibration_free.model.interface import FitOptions
from calibration_free.model.registry import decoder_type
from calibration_free.recordings.recording import Event, Recording, Session
from calibration_free.signal.steps import STEPS_PER_SECOND
from calibration_free.stream import StreamDecoder

SETTLE_S = 4.0  # left out at the start of a stream, while the first window fills
FRAME_MS = 1000 / 60
HANDS = ("left_hand", "right_hand")


@dataclass(frozen=True)
class Row:
    """One line of the table: what was timed, both figures, and whether the target is met."""

    work: str
    ours: str
    peer: str
    target: str
    met: bool


def latency(scale: float) -> Iterator[Row]:
    """Time an LSL sample's way to its decision, for us and for the peer."""
    ours = _round_trips(60 * scale, *RUN, "--protocol", "free")
    peer = _round_trips(60 * scale, "bci_online.benchmark.peer")
    for name, share, mine, theirs in zip(("median", "p99"), (3, 2), ours, peer, strict=True):
        yield Row(
            f"LSL push to decision received, {name}",
            f"{mine:.2f} ms",
            f"mne-lsl and pyRiemann: {theirs:.2f} ms",
            f"1/{share} of the peer's",
            mine <= theirs / share,
        )


def _round_trips(seconds: float, *command: str) -> tuple[float, float]:
    with BenchmarkHeadset() as headset, Child(*command) as child:
        headset.connect(child)
        headset.stream(SETTLE_S)
        latencies = headset.stream(seconds)
        child.check()
    return median_and_p99_ms(latencies)


def sisae(scale: float) -> Iterator[Row]:
    """Time one step of the largest SISAE, beside a SciPy loop over its filters. Needs PyTorch."""
    from scipy.signal import butter, sosfilt

    data = simulated(CHANNELS, SFREQ, round(120 * SFREQ))
    events = [Event(4.0 + 4 * i, HANDS[i % 2], 4.0) for i in range(28)]
    run = Recording.from_array(data, CHANNELS, SFREQ, events)
    # The paper's largest network. Its weights do not change its speed, so one epoch will do.
    brief = {"layouts": [5], "joint_epochs": 1, "classifier_epochs": 1}
    sessions = [Session(person, "1", (run,)) for person in "ab"]
    decoder = decoder_type("sisae").fit(sessions, FitOptions(HANDS, settings=brief))
    stream = StreamDecoder(Model("sisae", (decoder,)), CHANNELS, SFREQ)
    stream.push(data[: round(10 * SFREQ)])
    ours = _cpu_ms_a_chunk(stream.push, data[round(10 * SFREQ) :], 1700 * scale)

    bands = [(low, high) for low in range(4, 40) for high in range(low + 1, 41)]
    filters = [butter(3, band, "bandpass", fs=SFREQ, output="sos") for band in bands]  # order six
    states = [np.zeros((len(sos), 2, len(CHANNELS))) for sos in filters]

    def loop(chunk: np.ndarray) -> None:
        for index, sos in enumerate(filters):
            _, states[index] = sosfilt(sos, chunk, axis=0, zi=states[index])

    peer = _cpu_ms_a_chunk(loop, data, 100 * scale)
    yield Row(
        f"One step of the {len(bands)}-band SISAE, with alignment",
        f"{ours:.2f} ms ({peer / ours:.0f} times faster)",
        f"a SciPy loop, filters only: {peer:.1f} ms",
        "50 times faster",
        peer >= 50 * ours,
    )


def _cpu_ms_a_chunk(step: Callable[[np.ndarray], object], data: np.ndarray, steps: float) -> float:
    """The mean, so that work done only now and then counts too."""
    chunks = [data[i * CHUNK : (i + 1) * CHUNK].astype(float) for i in range(max(10, int(steps)))]
    start = time.process_time()
    for chunk in chunks:
        step(chunk)
    return 1000 * max(time.process_time() - start, 1e-6) / len(chunks)


def load(scale: float) -> Iterator[Row]:
    """Measure the share of a core that a recorded run of 64 channels at 2048 Hz takes."""
    from mne.channels import make_standard_montage

    channels = make_standard_montage("biosemi64").ch_names
    with BenchmarkHeadset(channels, 2048.0) as headset, Child(*RUN) as child:
        headset.connect(child)
        headset.stream(SETTLE_S)
        before, start = child.cpu_s(), time.perf_counter()
        median_and_p99_ms(headset.stream(30 * scale))  # refuses a run that decided nothing
        child.check()
        share = (child.cpu_s() - before) / (time.perf_counter() - start)
    work = "64 channels at 2048 Hz, recording on"
    yield Row(work, f"{share:.1%} of one core", "real time: 100%", "under 15%", share < 0.15)


def decode(scale: float) -> Iterator[Row]:
    """Always a whole hour, because the start-up counts."""
    folder = data_folder()
    _seconds_to_decode(_write_edf(folder / "minute.edf", 1))  # compiles, on a fresh install
    hour = _write_edf(folder / "hour.edf", 60)
    for name, extra in (("", ()), (", with --windows", ("--windows", str(folder / "windows.tsv")))):
        repeats = range(max(1, round(3 * scale)))
        seconds = statistics.median(_seconds_to_decode(hour, *extra) for _ in repeats)
        ours = f"{seconds:.1f} s ({3600 / seconds:.0f} times faster)"
        met = seconds <= 3600 / 500
        yield Row(f"decode of an hour{name}", ours, "real time: 3600 s", "500 times faster", met)


def _write_edf(path: Path, minutes: int) -> Path:
    import edfio

    minute = simulated(CHANNELS, SFREQ, round(60 * SFREQ)).astype(float)
    signals = [
        edfio.EdfSignal(np.tile(column, minutes), SFREQ, label=name, physical_dimension="uV")
        for name, column in zip(CHANNELS, minute.T, strict=True)
    ]
    cues = [edfio.EdfAnnotation(t, 4, HANDS[t // 8 % 2]) for t in range(4, 60 * minutes - 4, 8)]
    edfio.Edf(signals, annotations=cues).write(path)
    return path


def _seconds_to_decode(path: Path, *extra: str) -> float:
    for table in path.parent.glob("*.tsv"):
        table.unlink()
    out = str(path.with_suffix(".tsv"))
    return _seconds_to_end("bci_online", "decode", str(path), "--out", out, *extra)


def _seconds_to_end(*command: str) -> float:
    start = time.perf_counter()
    with Child(*command) as child:
        child.process.wait()  # with no time-out, which would poll
        child.check()
    return time.perf_counter() - start


def paint(scale: float) -> Iterator[Row]:
    """Time a decision's way to the participant's screen."""
    seconds, settling = 2 * SETTLE_S + 60 * scale, round(SETTLE_S * STEPS_PER_SECOND)
    command = ("bci_online.benchmark.window", f"lsl:{STREAM}", "free", str(seconds))
    with BenchmarkHeadset() as headset, Child(*command) as child:
        headset.connect(child)
        while child.process.poll() is None:
            headset.stream(1.0)
        median, worst = median_and_p99_ms(paint_latencies(child)[settling:])
    yield Row(
        "Decision to painted feedback, traces open",
        f"p99 {worst:.1f} ms (median {median:.1f})",
        f"one 60 Hz frame: {FRAME_MS:.1f} ms",
        "p99 within two frames",
        worst <= 2 * FRAME_MS,
    )


def paint_latencies(child: Child) -> list[float]:
    """Wait for a `window` child, and read its result from among Qt's own messages."""
    return json.loads(next(line for line in child.finish() if line.startswith("[")))


def start(scale: float) -> Iterator[Row]:
    """Time `--help`, and the start to the first window."""
    repeats = range(max(1, round(7 * scale)))
    bare = statistics.median(_seconds_to_end("site") for _ in repeats)
    usage = statistics.median(_seconds_to_end("bci_online", "--help") for _ in repeats)
    peer = f"Python alone: {bare:.2f} s"
    yield Row("--help", f"{usage:.2f} s", peer, "0.3 s", usage <= 0.3)
    window = statistics.median(_seconds_to_window() for _ in repeats)
    yield Row("Start to first window", f"{window:.2f} s", peer, "2 s", window <= 2)


def _seconds_to_window() -> float:
    command = [sys.executable, "-m", "bci_online.gui.probes", "first-window"]
    begun, line = time.perf_counter(), ""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
    ) as process:
        for line in process.stdout or ():
            if line.strip() == "shown":
                seconds = time.perf_counter() - begun
                process.communicate()
                return seconds
    raise InputError(line.strip() or "The window did not open.")


MEASURES = {row.__name__: row for row in (latency, sisae, load, decode, paint, start)}
