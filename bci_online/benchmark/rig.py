"""A simulated headset on LSL, the program under test as a child, and a reader of its decisions."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from bci_online.liblsl import liblsl
from bci_online.outputs.rig import DECISIONS
from bci_online.sources.base import now
from bci_online.sources.layout import Header, StreamColumn
from bci_online.sources.lsl.serve import Server
from bci_online.sources.lsl.streams import buffer_s
from bci_online.sources.simulation.subject import SimulatedSubject
from calibration_free.arrays import Floats
from calibration_free.errors import InputError

STREAM = "benchmark-eeg"
SFREQ, CHUNK = 250.0, 16
PATIENCE_S = 180.0  # the first start of all compiles the filters
CHANNELS = (  # those of BCI Competition IV 2a
    *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2"),
    *("C4", "C6", "CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz"),
)
RUN = ("bci_online", "run", "--source", f"lsl:{STREAM}", "--headless")
_LSL_CONFIG = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {{127.0.0.1}}
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = benchmark-{pid}
[log]
level = -3
"""


@contextmanager
def isolated() -> Iterator[Path]:
    """Move this process, before it uses liblsl, to a data folder and LSL session of its own.

    So no real program hears these decisions, and the user's records stay as they are.
    """
    with tempfile.TemporaryDirectory(prefix="bci-online-", ignore_cleanup_errors=True) as name:
        config = Path(name) / "lsl_api.cfg"
        config.write_text(_LSL_CONFIG.format(pid=os.getpid()))
        os.environ.update(LSLAPICFG=str(config), BCI_ONLINE_HOME=name)
        yield Path(name)


class Child:
    """`python -m ...`, never left running."""

    def __init__(self, *arguments: str) -> None:
        self._output = tempfile.TemporaryFile("w+", errors="replace")  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-m", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.STDOUT,
        )

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(psutil.Error):
            for process in reversed(self.family() if self.process.poll() is None else []):
                process.kill()
        self.process.wait()
        self._output.close()

    def family(self) -> list[psutil.Process]:
        """On Windows, a virtual environment's python.exe only launches the real one."""
        process = psutil.Process(self.process.pid)
        return [process, *process.children(recursive=True)]

    def cpu_s(self) -> float:
        """Return the processor time that the child and its own children have used."""
        return sum(sum(process.cpu_times()[:2]) for process in self.family())

    def check(self) -> None:
        """Raise the child's last words if it has failed."""
        if self.process.poll():
            raise InputError(self._lines()[-1])

    def finish(self, timeout: float = PATIENCE_S) -> list[str]:
        """Wait for the child to end by itself, and return what it printed."""
        try:
            self.process.wait(timeout)
        except subprocess.TimeoutExpired as error:
            raise InputError(
                "The program under test did not end. Try a quieter computer."
            ) from error
        self.check()
        return self._lines()

    def until(self, condition: Callable[[], Any]) -> Any:
        """Wait for `condition` to return something true, and return that; InputError if never."""
        deadline = time.monotonic() + PATIENCE_S
        while not (found := condition()):
            self.check()
            if time.monotonic() > deadline:
                raise InputError("LSL did not connect. Allow Python through the firewall.")
            time.sleep(0.02)
        return found

    def _lines(self) -> list[str]:
        self._output.seek(0)
        return self._output.read().splitlines() or ["It ended without a word."]


def simulated(channels: Sequence[str], sfreq: float, n_samples: int) -> Floats:
    """Return (n_samples, n_channels) µV of simulated rest, as float32."""
    return SimulatedSubject(channels, sfreq).samples(n_samples).astype(np.float32)


class BenchmarkHeadset:
    """Pushes 16-sample chunks on time, and times each decision from the push that allowed it."""

    def __init__(
        self, channels: Sequence[str] = CHANNELS, sfreq: float = SFREQ, speed: float = 1.0
    ) -> None:
        self.sent = 0  # samples
        self.loop = simulated(channels, sfreq, CHUNK * round(60 * sfreq / CHUNK))
        columns = tuple(StreamColumn(name, "EEG", "microvolts") for name in channels)
        self._header = Header("", STREAM, columns, sfreq, "simulated", "EEG")
        self._sfreq, self._speed = sfreq, speed
        self._pushed = np.zeros(1 << 16)  # when each of the latest chunks left
        self._server = Server(self._header, None, speed, has_cues=False)
        self._inlet: Any = None
        self._start, self._position = 0.0, 0

    def __enter__(self) -> "BenchmarkHeadset":
        return self

    def __exit__(self, *_: object) -> None:
        self._server.close()
        self._inlet = None

    def connect(self, child: Child) -> None:
        """Wait for the child's decisions, which it offers once it reads our EEG."""
        (found, *_) = child.until(lambda: liblsl().resolve_byprop("name", DECISIONS, timeout=1))
        self._inlet = liblsl().StreamInlet(found, buffer_s(self._speed))
        self._inlet.info(PATIENCE_S)  # else a first pull would wait for ever on a dead outlet
        self._inlet.open_stream(PATIENCE_S)
        self._start = now()

    def stream(self, seconds: float) -> list[float]:
        """Send so many seconds of EEG. Return the latency of each decision that came meanwhile."""
        latencies: list[float] = []
        for _ in range(round(seconds * self._sfreq / CHUNK)):
            due = self._start + (self._position + CHUNK - 1) / self._sfreq / self._speed
            self._listen(due, latencies)
            times = self._start + (self._position + np.arange(CHUNK)) / self._sfreq
            offset = self.sent % len(self.loop)
            self._pushed[self._position // CHUNK % len(self._pushed)] = now()
            self._server.send(self.loop[offset : offset + CHUNK], times)
            self._position += CHUNK
            self.sent += CHUNK
        return latencies

    def fall_silent(self, seconds: float) -> list[float]:
        """Stay listed but send nothing, as when a radio link drops."""
        latencies: list[float] = []
        self._listen(now() + seconds, latencies)
        due = (now() - self._start) * self._speed * self._sfreq
        self._position = max(self._position, CHUNK * round(due / CHUNK))
        return latencies

    def restart(self) -> list[float]:
        """Close the outlet and open another, as when a headset's program is started again."""
        latencies = self.fall_silent(1.0)
        self._server.close()
        self._server = Server(self._header, None, self._speed, has_cues=False)
        self._server.wait_for_reader(PATIENCE_S)
        return latencies + self.fall_silent(0.5)

    def _listen(self, until: float, latencies: list[float]) -> None:
        while True:
            _, stamp = self._inlet.pull_sample(max(0.0, until - now()))
            if stamp is not None:
                chunk = round((stamp - self._start) * self._sfreq) // CHUNK
                latencies.append(now() - self._pushed[chunk % len(self._pushed)])
            elif now() >= until:
                return


def median_and_p99_ms(seconds: Sequence[float]) -> tuple[float, float]:
    """Return the median and 99th percentile of latencies; InputError if there are none."""
    if not len(seconds):
        raise InputError("No decision came. Measure for longer, on a quieter computer.")
    median, worst = 1000 * np.percentile(seconds, (50, 99))
    return float(median), float(worst)
