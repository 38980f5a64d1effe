"""Render the application's screens and a report on simulated EEG.

python -m tools.screenshots FOLDER      every screen
python -m tools.screenshots --docs      only those that the manual shows, into docs/images

The report's page needs pdftoppm, from Poppler.
"""

import argparse
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from tools.screenshots import application, clinic, try_it, visit
from tools.screenshots.camera import Camera
from tools.screenshots.clinician import Clinician, at_work

TOURS: dict[str, Callable[[Clinician, Camera], None]] = {
    "application": application.tour,
    "clinic": clinic.tour,
    "try-it": try_it.tour,
    "visit": visit.tour,
}
IMAGES = Path(__file__).parents[2] / "docs" / "images"


def main() -> None:
    """Take each tour in a data folder of its own."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("folder", nargs="?", type=Path)
    where.add_argument("--docs", action="store_true")
    parser.add_argument("--only", choices=TOURS)
    args = parser.parse_args()
    folder = args.folder or IMAGES
    folder.mkdir(parents=True, exist_ok=True)
    wanted = {path.stem for path in IMAGES.glob("*.png")} if args.docs else None
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    for name in [args.only] if args.only else TOURS:
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home,
            at_work(Path(home)) as clinician,
        ):
            TOURS[name](clinician, Camera(clinician, folder, wanted))


if __name__ == "__main__":
    main()
