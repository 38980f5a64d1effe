"""Measure what reading long recordings costs, on generated files.

    python -m tools.measure.reading_speed

Each file is opened and read to its end in a fresh process. It needs 1 GB of temporary space.
"""

import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil

from calibration_free.recordings.read import read_recording


def _write_edf(path: Path, minutes: int) -> None:
    from tools.testdata.generated_data import write_edf

    write_edf(path, np.random.default_rng(0).normal(0, 20, (250, 64)), ["C3"] * 64, 250)
    content = path.read_bytes()
    head, second = content[: 256 * 66], content[256 * 66 :]
    with path.open("wb") as file:
        file.write(head[:236] + f"{60 * minutes:<8}".encode() + head[244:])
        file.writelines([second] * 60 * minutes)


def _write_xdf(path: Path, minutes: int) -> None:
    from bci_online.records.recording.recorder import Recorder, RunHeader

    recorder = Recorder(RunHeader(("C3",) * 64, 250, ("a", "b"), "simulated"), path.parent)
    data = np.random.default_rng(0).normal(0, 20, (250, 64))
    for second in range(60 * minutes):
        recorder.eeg(data, second + np.arange(250) / 250)
    recorder.close()
    recorder.path.rename(path)


def _write_csv(path: Path, minutes: int) -> None:
    rows = np.random.default_rng(0).normal(0, 20, (250, 17))
    second = "".join(",".join(f"{value:.3f}" for value in row) + "\n" for row in rows)
    path.write_text(second * 60 * minutes)


def _cost(path: Path) -> tuple[float, float]:
    """Return CPU seconds, and the most megabytes in use after opening or any read."""
    process, began = psutil.Process(), time.process_time()
    used = [process.memory_info().rss for _ in read_recording(path, sfreq=250).chunks()]
    return time.process_time() - began, max(used) / 1e6


def main() -> None:
    """Print the size, CPU time and memory for each generated file."""
    writers = {"edf": _write_edf, "xdf": _write_xdf, "csv": _write_csv}
    for kind, minutes in (("edf", 2), ("edf", 60), ("edf", 240), ("xdf", 60), ("csv", 60)):
        with tempfile.TemporaryDirectory() as folder:
            writers[kind](path := Path(folder) / f"long.{kind}", minutes)
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                seconds, megabytes = pool.submit(_cost, path).result()
            size = path.stat().st_size / 1e6
        print(f"{kind} {minutes:3} min, {size:3.0f} MB: {seconds:.2f} s, {megabytes:.0f} MB in use")


if __name__ == "__main__":
    main()
