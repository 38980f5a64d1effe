"""Time the opening of an hour in the review window: python -m tools.measure.review_speed"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter, process_time, sleep

CAP = "C3 C4 Cz FC3 FC4 CP3 CP4 C5 C6 C1 C2 FCz CPz Pz P3 P4".split()  # noqa: SIM905


def write_run(folder: Path, minutes: int, n_channels: int, sfreq: float) -> Path:
    """Write a simulated run in chunks of 0.1 s, as a live one is, without waiting for them."""
    from bci_online.records.recording.recorder import Recorder, RunHeader
    from tools.measure.scripted_run import TRIAL_S, Script, play

    class SteppedRecorder(Recorder):
        def _keep_writing(self) -> None:
            """Leave the writing to `flush`."""

        def flush(self) -> None:
            self._encode()
            self._write()

    channels = (*CAP, *(f"E{number}" for number in range(n_channels)))[:n_channels]
    header = RunHeader(channels, sfreq, ("left_hand", "rest"), "simulated")
    recorder = SteppedRecorder(header, folder)
    play(recorder, Script(trials=minutes * 60 // TRIAL_S), recorder.flush)
    recorder.close()
    return recorder.path


def time_window(path: Path) -> None:
    """Print the time from the click to the first picture, imports included, and of one step."""
    from bci_online.gui import main_window  # noqa: F401  # the application has loaded this much
    from bci_online.gui.display import application

    app = application()
    start, used = perf_counter(), process_time()
    from bci_online.gui.review.window import open_review

    window = open_review(None, path, "Benchmark", "left")
    while window.view is None:
        if window.notice.property("role") == "error":
            sys.exit(window.notice.text())
        app.processEvents()
        sleep(0.01)
    window.grab()
    took, used = perf_counter() - start, process_time() - used
    print(f"{path.stat().st_size / 1e6:.0f} MB painted in {took:.2f} s, {used:.2f} s on the CPU")
    start, used = perf_counter(), process_time()
    for trial in range(1, 21):
        window.view.go_to_trial(trial)
        window.grab()
    took, used = (perf_counter() - start) / 20, (process_time() - used) / 20
    print(f"A step to the next trial: {1000 * took:.0f} ms, {1000 * used:.0f} ms on the CPU")


def main() -> None:
    """Write a run and time it in a fresh process, or time the recording that is given."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path, nargs="?", help="default: a simulated one")
    parser.add_argument("--minutes", type=int, default=60)
    parser.add_argument("--channels", type=int, default=16)
    parser.add_argument("--sfreq", type=float, default=500)
    args = parser.parse_args()
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    if args.recording:
        time_window(args.recording)
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = write_run(Path(folder), args.minutes, args.channels, args.sfreq)
        subprocess.run([sys.executable, "-m", __spec__.name, str(path)], check=True)


if __name__ == "__main__":
    main()
