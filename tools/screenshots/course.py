"""Take one person's five days of BCI Competition IV 2b through the application, as five visits.

python -m tools.screenshots.course DATA FOLDER [--person B01] [--speed 10]

FOLDER gets the records and the course report. They derive from CC BY-ND data: do not share them.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import mne

from calibration_free.recordings.recording import Recording
from tools.screenshots.clinician import Clinician, at_work
from tools.testdata.local_data import bciiv2b


def write_days(data: Path, person: str, folder: Path, trials: int | None = None) -> list[Path]:
    """Write each day, or its first trials, as a file that the application can replay."""
    days = [session for session in bciiv2b(data) if session.person == person]
    return [_write(day.runs[0], folder / f"day{day.day}_raw.fif", trials) for day in days]


def _write(run: Recording, path: Path, trials: int | None) -> Path:
    cues = run.events[:trials]
    data = run.read(0, run.n_samples * len(cues) // len(run.events))
    info = mne.create_info(list(run.channels), run.sfreq, "eeg")
    raw = mne.io.RawArray(data.T * 1e-6, info, verbose="error")
    raw.set_annotations(mne.Annotations([c.onset_s for c in cues], 4.0, [c.label for c in cues]))
    raw.save(path, verbose="error")
    return path


def give_course(
    clinician: Clinician,
    days: Sequence[Path],
    report: Path,
    speed: float,
    update_after: Sequence[int],
) -> list[str]:
    """Replay each day as a visit and save the course report. Returns what each update said."""
    clinician.add_patient("COURSE-1", "right", "left-right")
    outcomes = []
    for number, day in enumerate(days, 1):
        clinician.start_visit("COURSE-1")
        clinician.connect(day, speed)
        clinician.run()
        if number in update_after:
            clinician.press("Update model")
            outcomes.append(clinician.finish_job())
        clinician.end_visit()
    clinician.press("Open record")
    clinician.press("Course report")
    clinician.choose_path(report)
    clinician.finish_job()
    return outcomes


def main() -> None:
    """Give the course, and print its updates and its visits."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the maintainers' data folder")
    parser.add_argument("folder", type=Path, help="a new folder")
    parser.add_argument("--person", default="B01", choices=[f"B0{n}" for n in range(1, 6)])
    parser.add_argument("--speed", type=float, default=10.0)
    args = parser.parse_args()
    folder = args.folder.resolve()
    folder.mkdir(parents=True)
    days = write_days(args.data, args.person, folder)
    with at_work(folder / "home") as clinician:
        for line in give_course(clinician, days, folder / "course.pdf", args.speed, (2, 4)):
            print(line)
        for row in clinician.clinic.record.visits.table.rows:
            print(*row, sep="\t")
    print(folder / "course.pdf")


if __name__ == "__main__":
    main()
