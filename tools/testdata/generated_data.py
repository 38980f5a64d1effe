"""Write small simulated data sets in the layouts of the public ones, to try their readers.

    python -m tools.testdata.generated_data bciiv2a FOLDER

The signal is noise with a rhythm that drops on one channel for each class. It is not EEG, and no
accuracy on it means anything.
"""

import argparse
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np
from scipy.io import savemat

from calibration_free.arrays import Floats
from calibration_free.recordings.exports import KEIRN_CHANNELS
from calibration_free.recordings.read import BCIIV2A_CHANNELS

HALT_CHANNELS = (
    *("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "A1"),
    *("A2", "F7", "F8", "T3", "T4", "T5", "T6", "Fz", "Cz", "Pz", "X3"),
)
KEIRN_TASKS = ("baseline", "multiplication", "letter-composing", "rotation", "counting")
_ACTIVE = ("C4", "C3", "Cz", "Pz", "P3", "P4", "O1", "O2")  # where each class's rhythm drops


@dataclass(frozen=True)
class Maker:
    """Where a data set goes, how large it is, and its source of noise."""

    folder: Path
    people: int
    trials: int  # of each class, in each file
    rng: np.random.Generator

    def order(self, n_classes: int) -> list[int]:
        """Return the classes of one file's trials, shuffled."""
        return self.rng.permutation(np.repeat(np.arange(n_classes), self.trials)).tolist()

    def run(
        self, names: Sequence[str], sfreq: int, order: Sequence[int], every_s: float, lead_s: float
    ) -> tuple[Floats, list[int]]:
        """Return (n_samples, n_channels) microvolts, and the sample of each cue."""
        onsets = [round((lead_s + i * every_s) * sfreq) for i in range(len(order))]
        n = int(np.ceil(2 * lead_s + len(order) * every_s)) * sfreq
        phase = self.rng.normal(2 * np.pi * 11 / sfreq, 0.1, (n, len(names))).cumsum(axis=0)
        rhythm = 10 * np.sin(phase)
        active = [names.index(name) for name in _ACTIVE if name in names]
        for onset, label in zip(onsets, order, strict=True):
            rhythm[onset : onset + round(0.8 * every_s * sfreq), active[label]] *= 0.3
        return rhythm + self.rng.normal(0, 5, rhythm.shape), onsets


def write_gdf(
    path: Path, data: Floats, labels: Sequence[str], sfreq: int, events: Sequence[tuple[int, int]]
) -> None:
    """Write whole seconds of microvolts as GDF 2.10, with (sample, code) events."""
    n, records = len(labels), len(data) // sfreq
    head = bytearray(b"GDF 2.10".ljust(256, b"\x00"))
    struct.pack_into("<H", head, 184, n + 1)
    struct.pack_into("<qIIH", head, 236, records, 1, 1, n)
    head += b"".join(label.encode().ljust(16) for label in labels) + bytes(86 * n)
    head += struct.pack("<H", 4275) * n
    head += b"".join(struct.pack("<d", limit) * n for limit in (-3200, 3200, -32000, 32000))
    head += bytes(80 * n) + struct.pack("<i", sfreq) * n + struct.pack("<i", 3) * n + bytes(32 * n)
    counts = np.round(data[: records * sfreq] * 10).astype("<i2").reshape(records, sfreq, n)
    table = b"\x01" + len(events).to_bytes(3, "little") + struct.pack("<f", sfreq)
    table += b"".join(struct.pack("<I", sample + 1) for sample, _ in events)
    table += b"".join(struct.pack("<H", code) for _, code in events)
    path.write_bytes(head + counts.transpose(0, 2, 1).tobytes() + table)


def write_edf(
    path: Path,
    data: Floats,
    labels: Sequence[str],
    sfreq: int,
    events: Sequence[tuple[float, str]] = (),
) -> None:
    """Write whole seconds of microvolts as EDF+, with (seconds, label) events."""
    signals = [
        edfio.EdfSignal(column, sfreq, label=label, physical_dimension="uV")
        for label, column in zip(labels, data.T, strict=True)
    ]
    notes = [edfio.EdfAnnotation(onset, None, label) for onset, label in events]
    edfio.Edf(signals, annotations=notes).write(path)


def _competition(
    make: Maker, stem: str, names: Sequence[str], labels: Sequence[str], n_classes: int
) -> None:
    order = make.order(n_classes)
    data, onsets = make.run([*names, "", "", ""], 250, order, 6.0, 3.0)
    hidden = stem.endswith("E")
    cues = [(at, 783 if hidden else 769 + n) for at, n in zip(onsets, order, strict=True)]
    events = sorted([*cues, *((at - 500, 768) for at in onsets)])
    write_gdf(make.folder / f"{stem}.gdf", data, labels, 250, events)
    if hidden:
        (make.folder / "true_labels").mkdir(exist_ok=True)
        savemat(make.folder / f"true_labels/{stem}.mat", {"classlabel": np.c_[order] + 1})


def _bciiv2a(make: Maker) -> None:
    named = ("Fz", "C3", "Cz", "C4", "Pz")
    labels = [f"EEG-{name}" if name in named else "EEG" for name in BCIIV2A_CHANNELS]
    labels += ["EOG-left", "EOG-central", "EOG-right"]
    for person in range(1, make.people + 1):
        for day in "TE":
            _competition(make, f"A{person:02}{day}", BCIIV2A_CHANNELS, labels, 4)


def _bciiv2b(make: Maker) -> None:
    labels = ["EEG:C3", "EEG:Cz", "EEG:C4", "EOG:ch01", "EOG:ch02", "EOG:ch03"]
    for person in range(1, make.people + 1):
        for day, kind in enumerate("TTTEE", 1):
            _competition(make, f"B{person:02}{day:02}{kind}", ("C3", "Cz", "C4"), labels, 2)


def _halt(make: Maker) -> None:
    for person in "ABCEFGHIJKLM"[: make.people]:
        for day in ("160223", "160308"):
            order = make.order(6)
            data, onsets = make.run(HALT_CHANNELS, 200, order, 2.5, 3.0)
            marker = np.zeros((len(data), 1))
            marker[:200], marker[-100:] = 99, 92
            for onset, label in zip(onsets, order, strict=True):
                marker[onset : onset + 200] = label + 1
            names = np.array(HALT_CHANNELS, dtype=object)[:, None]
            o = {"sampFreq": 200, "nS": len(data), "marker": marker, "data": data, "chnames": names}
            savemat(make.folder / f"HaLTSubject{person}{day}6StLRHandLegTongue.mat", {"o": o})


def _keirn(make: Maker) -> None:
    """The last trial is all NaN, as one of the original's is."""
    shape = (make.people, len(KEIRN_TASKS), make.trials)
    cells = np.empty((1, int(np.prod(shape))), dtype=object)
    for i, (person, task, trial) in enumerate(np.ndindex(shape)):
        data = make.run(KEIRN_CHANNELS, 250, [task], 10.0, 0.0)[0].T.astype(np.float32)
        cells[0, i] = np.empty((1, 4), dtype=object)
        cells[0, i][0, :3] = f"subject {person + 1}", KEIRN_TASKS[task], f"trial {trial + 1}"
        cells[0, i][0, 3] = data * np.nan if i == cells.size - 1 else data
    savemat(make.folder / "eegdata.mat", {"data": cells})


def _eegmat(make: Maker) -> None:
    names = [name for name in HALT_CHANNELS if name[0] not in "AX"]
    labels = [*(f"EEG {name}" for name in names), "EEG A2-A1", "ECG ECG"]
    for person, task in np.ndindex(make.people, 2):
        data, _ = make.run([*names, "", ""], 500, [task] * min(6, make.trials), 10.0, 0.0)
        write_edf(make.folder / f"Subject{person:02}_{task + 1}.edf", data, labels, 500)


def _eegmmidb(make: Maker) -> None:
    """With 22 of the original's 64 channels."""
    labels = [name.capitalize().ljust(4, ".") for name in BCIIV2A_CHANNELS]
    for person in (f"S{i:03}" for i in range(1, make.people + 1)):
        (make.folder / person).mkdir(exist_ok=True)
        for run in (3, 4, 6, 8):
            order = make.order(2)
            active = [label + 2 * (run == 6) for label in order]
            data, onsets = make.run(BCIIV2A_CHANNELS, 160, active, 8.2, 4.1)
            events = [(at / 160, f"T{n + 1}") for at, n in zip(onsets, order, strict=True)]
            events += [(max(0.0, at / 160 - 4.1), "T0") for at in onsets]
            write_edf(make.folder / person / f"{person}R{run:02}.edf", data, labels, 160, events)


_WRITERS: dict[str, Callable[[Maker], None]] = {
    "eegmmidb": _eegmmidb,
    "bciiv2a": _bciiv2a,
    "bciiv2b": _bciiv2b,
    "halt": _halt,
    "keirn": _keirn,
    "eegmat": _eegmat,
}


def write_dataset(name: str, folder: Path, people: int = 3, trials: int = 6, seed: int = 0) -> Path:
    """Fill a folder for `load_dataset(name, folder)`, with `trials` of each class in each file."""
    folder.mkdir(parents=True, exist_ok=True)
    _WRITERS[name](Maker(folder, people, trials, np.random.default_rng(seed)))
    return folder


def main() -> None:
    """Write the data set named on the command line into a new or empty folder."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=_WRITERS)
    parser.add_argument("folder", type=Path, help="a new or empty folder")
    parser.add_argument("--people", type=int, default=3)
    parser.add_argument("--trials", type=int, default=6, help="of each class, in each file")
    args = parser.parse_args()
    if args.folder.exists() and any(args.folder.iterdir()):  # the names are those of real data
        parser.error(f"{args.folder} is not empty")
    write_dataset(args.name, args.folder, args.people, args.trials)


if __name__ == "__main__":
    main()
