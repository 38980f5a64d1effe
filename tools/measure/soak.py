"""Stream EEG to bci-online for hours, with drop-outs and reconnections, and see what it loses.

python -m tools.measure.soak
    8 hours at high speed, then 20 minutes in real time with the GUI
python -m tools.measure.soak --hours 0.5 --minutes 0
"""

import argparse
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bci_online.benchmark import rig
from bci_online.benchmark.rows import paint_latencies
from calibration_free.errors import InputError
from calibration_free.recordings.xdf_streams import read_streams

PARTS = 12  # an outage follows each but the last: a drop-out, then a reconnection, in turn
OUTAGES_S = 60.0  # allowed for them all
MEMORY_MB, GROWTH_MB = 500, 15
BUFFERS_MB = 45  # after reconnections the allocator keeps up to three of liblsl's 15 MB queues


@dataclass
class Soak:
    """What was sent and measured in one soak."""

    sent: int = 0
    latencies: list[list[float]] = field(default_factory=list)  # of each part
    memory_mb: list[list[float]] = field(default_factory=list)  # through each part


def stream(headset: rig.BenchmarkHeadset, child: rig.Child, seconds: float) -> Soak:
    """Feed the child `seconds` of EEG in parts, measuring latency and memory in each."""
    soak = Soak()
    headset.connect(child)
    for part in range(PARTS):
        latencies, memory, cpu_s = [], [_memory_mb(child)], child.cpu_s()
        for _ in range(10):
            latencies += headset.stream(seconds / PARTS / 10)
            memory.append(_memory_mb(child))
        reconnect = part % 2 and part < PARTS - 1
        latencies += headset.restart() if reconnect else headset.fall_silent(2.0)
        soak.latencies.append(latencies)
        soak.memory_mb.append(memory)
        # Processor time tells a program that slows down from a computer that is busy.
        print(
            f"  part {part + 1} of {PARTS}: {len(latencies)} decisions, "
            f"median {1000 * np.median(latencies or np.nan):.2f} ms, "
            f"{child.cpu_s() - cpu_s:.1f} s of processor time, {memory[-1]:.0f} MB",
            flush=True,
        )
    soak.sent = headset.sent
    return soak


def _memory_mb(child: rig.Child) -> float:
    child.check()
    return sum(process.memory_info().rss for process in child.family()) / 1e6


def count_faults(recording: Path, headset: rig.BenchmarkHeadset) -> tuple[int, int]:
    """Return how many samples the recording lacks, and how many differ from those sent."""
    eeg = next(found for found in read_streams(recording) if found.kind == "EEG")
    total, size, wrong = len(eeg.stamps), len(headset.loop), 0
    for start in range(0, total, size):
        block = eeg.read(start, min(start + size, total))
        wrong += int((block != headset.loop[: len(block)]).any(axis=1).sum())
    return headset.sent - total, wrong


def judge(soak: Soak, lost: int, wrong: int) -> list[tuple[str, bool]]:
    """Set the last quarter against the first. The very first part, which warms up, is left out."""
    quarter = PARTS // 4
    early = rig.median_and_p99_ms(np.concatenate(soak.latencies[1 : 1 + quarter]).tolist())
    late = rig.median_and_p99_ms(np.concatenate(soak.latencies[-quarter:]).tolist())
    memory = np.array(soak.memory_mb)
    growth, overall = (memory[1:, -1] - memory[1:, 0]).sum(), memory[-1, -1] - memory[1, 0]
    resumed = sum(map(bool, soak.latencies[1:]))
    return [
        (f"{soak.sent} samples sent, {lost} lost, {wrong} changed", lost == wrong == 0),
        (f"decisions resumed after {resumed} of {PARTS - 1} outages", resumed == PARTS - 1),
        (
            f"latency: median {early[0]:.2f} ms early and {late[0]:.2f} ms late; "
            f"p99 {early[1]:.1f} ms and {late[1]:.1f} ms",
            late[0] <= 1.5 * early[0],
        ),
        (
            f"memory: {memory.max():.0f} MB at most; {growth:+.1f} MB while streaming, "
            f"{overall:+.1f} MB with the outages",
            memory.max() < MEMORY_MB and growth < GROWTH_MB and overall < GROWTH_MB + BUFFERS_MB,
        ),
    ]


def soak_once(home: Path, seconds: float, speed: float, gui: bool) -> bool:
    """Soak one run with its data in `home`, print the findings, and return whether all held."""
    print(f"{seconds / 60:g} minutes of simulated EEG at {speed:g} times real time, GUI: {gui}")
    window = ("bci_online.benchmark.window", f"lsl:{rig.STREAM}", "graz", str(seconds + OUTAGES_S))
    command = window if gui else (*rig.RUN, "--trials", "100000")
    with rig.BenchmarkHeadset(speed=speed) as headset, rig.Child(*command) as child:
        soak = stream(headset, child, seconds)
        if gui:
            median, worst = rig.median_and_p99_ms(paint_latencies(child))
            print(f"  decision to paint: median {median:.1f} ms, p99 {worst:.1f} ms")
        else:
            while headset.fall_silent(2.0):
                print("  waiting for the backlog")
    # The headless child was killed, so its recording had to be whole with no orderly end.
    (recording,) = home.rglob("*.xdf")
    findings = judge(soak, *count_faults(recording, headset))
    recording.unlink()
    for text, passed in findings:
        print(f"  {'pass' if passed else 'FAIL'}: {text}")
    return all(passed for _, passed in findings)


def main(arguments: list[str]) -> int:
    """Soak without and with windows, and return the exit code."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8, help="of EEG at high speed, headless")
    parser.add_argument("--speed", type=float, default=40, help="of that stream")
    parser.add_argument("--minutes", type=float, default=20, help="in real time with the GUI")
    args = parser.parse_args(arguments)
    plans = ((3600 * args.hours, args.speed, False), (60 * args.minutes, 1.0, True))
    with rig.isolated() as home:
        try:
            passed = [soak_once(home, *plan) for plan in plans if plan[0] > 0]
        except InputError as error:
            sys.exit(f"The soak broke off: {error}")
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
