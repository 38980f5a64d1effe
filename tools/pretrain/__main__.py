"""Train the shipped models again, seeded: `python -m tools.pretrain DATA [NAME ...]`."""

import argparse
from collections.abc import Callable
from pathlib import Path

from calibration_free.model.file import Model, save_model
from tools.pretrain import default_model, published

RECIPES: dict[str, Callable[[Path], Model]] = {
    "riemann": lambda data: default_model.fit(default_model.training_sessions(data)),
    "sisae": published.train_sisae,
    "ae-fbcsp": published.train_ae_fbcsp,
    "ga-som": published.train_ga_som,
}


def main() -> None:
    """Train the models named on the command line, or all, and replace their files."""
    parser = argparse.ArgumentParser(prog="python -m tools.pretrain", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real recordings")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(RECIPES)}")
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[2] / "models")
    args = parser.parse_args()
    if unknown := set(args.names) - set(RECIPES):
        parser.error(f"there is no recipe for {', '.join(unknown)}")
    if not any((args.data / "eegmmidb").rglob("S*.edf*")):
        parser.error(f"{args.data} holds no eegmmidb/S001R04.edf or the like")
    args.out.mkdir(parents=True, exist_ok=True)
    for name in args.names or RECIPES:
        print(f"Training {name}", flush=True)
        save_model(RECIPES[name](args.data), args.out / f"{name}.npz")


if __name__ == "__main__":
    main()
