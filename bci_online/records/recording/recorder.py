"""Records a run as it goes, to an append-only XDF file. docs/records.md gives the layout."""

import errno
import itertools
import json
import os
import shutil
import threading
from collections import deque
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from io import FileIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bci_online import __version__
from bci_online.home import data_folder
from bci_online.records.recording import xdf_chunks
from bci_online.records.storage import create_private, storage_error
from calibration_free.arrays import Floats
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from calibration_free.stream import Trial

FORMAT_VERSION = 1
EEG, CUES, DECISIONS, EVENTS = 1, 2, 3, 4  # stream ids
WRITE_EVERY_S = 0.1
SYNC_EVERY_S = 2.0
RESERVE_BYTES = 20_000_000  # a run does not start on less: the database needs room too


@dataclass(frozen=True)
class RunHeader:
    """What is known of a run when it starts. Its field names are stored keys.

    Attributes:
        channels: the EEG's labels, in the order of its columns.
        sfreq: the EEG's declared rate in Hz.
        classes: the task's classes, in the order of every decision's probabilities.
        origin: `live`, `replayed` or `simulated`.
        source, protocol, model, profile: their names. `model` is empty if none decoded.
        adapt: how the decoder adapted: `none`, `align` or `cues`.
        interval: the part of an unarmed trial that is scored, in seconds after its cue.
        mains_hz: the mains frequency, if the profile gives it.
    """

    channels: tuple[str, ...]
    sfreq: float
    classes: tuple[str, ...]
    origin: str
    source: str = ""
    protocol: str = ""
    model: str = ""
    adapt: str = "align"
    interval: tuple[float, float] | None = None
    profile: str | None = None
    mains_hz: float | None = None

    @classmethod
    def from_json(cls, text: str) -> "RunHeader":
        """Read a stored header. Keys that a later version added are ignored."""
        fields = {k: v for k, v in json.loads(text).items() if k in cls.__annotations__}
        fields.update({k: tuple(v) for k, v in fields.items() if isinstance(v, list)})
        return cls(**fields)


class Recorder:
    """Any thread may call it. Calls only queue; a thread of its own writes ten times a second.

    Arrays are not copied, so the caller must not change them afterwards. All times are seconds
    on the EEG's clock.

    Args:
        header: stored in the file's stream headers.
        folder: where a new file is made, named by the time; by default the data folder's
            `recordings`. No file is ever replaced.
    Attributes:
        path: the file.
        error: set once writing has failed, in words for the user. The run should then stop.
    Raises:
        InputError: if the folder cannot be written, or its disk is nearly full.
    """

    def __init__(self, header: RunHeader, folder: Path | None = None) -> None:
        self.header = header
        self.started = datetime.now().astimezone()
        self.error: str | None = None
        self._queue: deque[tuple[int, Any, Any]] = deque()
        self._unwritten = bytearray()
        self._spans: dict[int, tuple[float, float, int]] = {}
        self._closing = threading.Event()
        self.path, self._file = _create(folder or data_folder("recordings"), self.started)
        self._unwritten += _preamble(header, self.started)
        self._write()
        if self.error:
            self._file.close()
            self.path.unlink()
            raise InputError(self.error)
        self._threads = [
            threading.Thread(target=job, name="recorder", daemon=True)
            for job in (self._keep_writing, self._keep_syncing)
        ]
        for thread in self._threads:
            thread.start()

    def eeg(self, data: Floats, times: Floats) -> None:
        """Keep (n_samples, n_channels) µV, as float32, with their (n_samples,) times."""
        if len(times):
            self._queue.append((EEG, times, data))

    def cue(self, time: float, label: str) -> None:
        """Keep the onset of a trial with its class, as a marker that other programs read."""
        self._queue.append((CUES, time, label))

    def decision(self, time: float, probabilities: Floats) -> None:
        """Keep one step's (n_classes,) probabilities, in the order of the header's classes."""
        self._queue.append((DECISIONS, (time,), (probabilities,)))

    def event(self, time: float, kind: str, **fields: Any) -> None:
        """Keep anything else, such as `event(t, "note", text="tired")`, as JSON."""
        text = json.dumps({"kind": kind, **fields}, default=lambda array: array.tolist())
        self._queue.append((EVENTS, time, text))

    def trial(self, trial: "Trial", **fields: Any) -> None:
        """Keep the outcome that reports count. A trial with no decision counts as rejected.

        `fields` may add `interval`, its scored seconds after the onset, and `armed`.
        """
        self.event(
            trial.onset,
            "trial",
            cue=trial.cue,
            decision=trial.decision,
            probabilities=trial.probabilities,
            reason=trial.reason,
            **fields,
        )

    def stimulation(self, time: float, on: bool) -> None:
        """Mark the start or the end of a span that no score or model may use."""
        self.event(time, "stimulation", on=on)

    def close(self) -> None:
        """Write what is left. Raises InputError if some of it could not be written."""
        if self._closing.is_set():
            return
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self._encode()
        for stream in (EEG, CUES, DECISIONS, EVENTS):
            self._unwritten += xdf_chunks.footer(stream, *self._spans.get(stream, (0.0, 0.0, 0)))
        self._write()
        self._sync()
        self._file.close()
        if self.error:
            raise InputError(self.error)

    def _keep_writing(self) -> None:
        for tick in itertools.count(1):
            if self._closing.wait(WRITE_EVERY_S):
                return
            if tick % 100 == 0:
                self._unwritten += xdf_chunks.BOUNDARY
            try:
                self._encode()
            except Exception as error:  # must reach the screen, and writing must go on
                self.error = f"Part of the run could not be recorded: {error}"
            self._write()

    def _keep_syncing(self) -> None:
        # Against power cuts. Apart from the writer, because a slow disk can hold it for seconds.
        while not self._closing.wait(SYNC_EVERY_S):
            self._sync()

    def _sync(self) -> None:
        try:
            os.fsync(self._file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network drives cannot
                self._fail(error)

    def _encode(self) -> None:
        batch = sorted((self._queue.popleft() for _ in range(len(self._queue))), key=lambda i: i[0])
        for stream, items in itertools.groupby(batch, key=lambda item: item[0]):
            _, stamps, values = zip(*items, strict=True)
            if stream in (CUES, EVENTS):
                times = np.array(stamps)
                chunk = xdf_chunks.strings(stream, stamps, values)
            else:
                times = np.concatenate(stamps)
                chunk = xdf_chunks.numbers(stream, times, np.concatenate(values))
            if stream not in self._spans:  # all streams share one clock
                self._unwritten += xdf_chunks.zero_clock_offset(stream, times[0])
            first, _, count = self._spans.get(stream, (float(times[0]), 0.0, 0))
            self._spans[stream] = (first, float(times[-1]), count + len(times))
            self._unwritten += chunk

    def _write(self) -> None:
        """Write what waits. What a full disk refuses is kept, and written if room appears."""
        try:
            while self._unwritten:
                del self._unwritten[: self._file.write(self._unwritten)]
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.error = f"{storage_error(error, self.path)} The recording up to here is safe."


def _create(folder: Path, started: datetime) -> tuple[Path, FileIO]:
    try:
        if shutil.disk_usage(folder).free < RESERVE_BYTES:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        for copy in itertools.count(1):
            path = folder / f"{started:%Y-%m-%d_%H-%M-%S}{f'_{copy}' if copy > 1 else ''}.xdf"
            with suppress(FileExistsError):
                return path, create_private(path)
    except OSError as error:
        raise storage_error(error, folder) from error
    raise AssertionError("unreachable")


def _preamble(header: RunHeader, started: datetime) -> bytes:
    run = {"started": started.isoformat(), "software": __version__, **asdict(header)}
    ours = {"format_version": FORMAT_VERSION, "origin": header.origin, "run": json.dumps(run)}
    eeg = [{"label": name, "unit": "microvolts", "type": "EEG"} for name in header.channels]
    classes = [{"label": name} for name in header.classes]
    streams: tuple[tuple[int, str, str, list[dict[str, str]], float, str], ...] = (
        (EEG, "bci-online-eeg", "EEG", eeg, header.sfreq, "float32"),
        (CUES, "bci-online-markers", "Markers", [{"label": "cue"}], 0, "string"),
        (DECISIONS, "bci-online-decisions", "Probabilities", classes, 0, "float32"),
        (EVENTS, "bci-online-events", "Log", [{"label": "json"}], 0, "string"),
    )
    about = {"bci_online": ours}
    # Without this flag pyxdf fits one line to the stamps, which hides gaps and moves the EEG.
    about_eeg = {"synchronization": {"can_drop_samples": "true"}, **about}
    return xdf_chunks.file_header(started) + b"".join(
        xdf_chunks.stream_header(*stream, about_eeg if stream[0] == EEG else about)
        for stream in streams
    )
