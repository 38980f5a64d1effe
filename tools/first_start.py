"""Show that a first installation is small, and does a user's work without PyTorch.

python3 tools/start.py --version && .venv/bin/python -m tools.first_start

Run it before anything else is installed. All of its EEG is simulated.
"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

from bci_online.benchmark.rig import Child, isolated

MOST_MB = 1150
_FAST = ("--headless", "--speed", "20", "--trials", "4")


def size_mb(folder: Path) -> float:
    """Return the size of all the files under `folder`."""
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return sum(path.lstat().st_size for path in paths) / 1e6


def command(*arguments: str) -> str:
    """Run bci-online to its end and return what it printed; InputError if it failed."""
    print("bci-online", *arguments, flush=True)
    with Child("bci_online", *arguments) as child:
        return "\n".join(child.finish())


def main() -> None:
    """Exit with a message at the first thing that fails."""
    if find_spec("torch"):
        sys.exit("PyTorch is installed here, so this would show nothing. Delete .venv first.")
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with isolated() as folder:
        command("demo", *_FAST)
        command("run", "--source", "simulator", "--patient", "SIM-1", *_FAST)
        (recording,) = (path for path in folder.rglob("*.xdf") if "patients" in path.parts)
        command("report", "SIM-1", "--out", str(folder / "course.pdf"))
        if not (folder / "course.pdf").read_bytes().startswith(b"%PDF"):
            sys.exit("The report is no PDF.")
        for model in ("riemann", "sisae", "ae-fbcsp"):
            table = folder / f"{model}.tsv"
            command("decode", str(recording), "--model", model, "--out", str(table))
            if len(table.read_text().splitlines()) != 5:
                sys.exit(f"{model} did not decide the visit's four trials.")
        _decide_with_ga_som()
        with Child("bci_online.gui.probes", "first-window") as window:
            window.finish()
    size = size_mb(Path(sys.prefix))
    print(f"All of this works without PyTorch, in {size:.0f} MB.")
    if size > MOST_MB:
        sys.exit(f"That is more than {MOST_MB} MB.")


def _decide_with_ga_som() -> None:
    """It needs a montage of its own, so it gets noise."""
    import numpy as np

    from calibration_free import StreamDecoder, load_model

    decoder = StreamDecoder(load_model("ga-som"), ("C3", "C4", "P3", "P4", "O1", "O2"), 250)
    steps = decoder.push(np.random.default_rng(0).normal(0, 10, (5000, 6)))
    if steps[-1].probabilities is None:
        sys.exit("ga-som decided nothing.")


if __name__ == "__main__":
    main()
