"""Render the hand's movements into bci_online/gui/stage/pictures. It takes about two minutes.

python -m tools.artwork [NAME ...]
"""

import argparse
from collections.abc import Sequence

import numpy as np
from PIL import Image

from bci_online.gui.stage.arms import HAND_BOX, PICTURES, PX_PER_CM, SLEEVE_BOX
from tools.artwork.anatomy import Pose, limb, sleeve
from tools.artwork.render import render

CLOSED = Pose(36, 14, -2, 0.1, (58, 92, 48), (72, 94, 50), (26, 30, 55, 20, 30))
OPEN = Pose(10, 16, -10, 1, (2, 6, 4), (0, 8, 5), (48, 10, 40, 4, -6))
CUP = Pose(68, 26, -8, 0.3, (22, 40, 24), (28, 38, 22), (10, 62, 75, 8, 22))
FRUIT = Pose(50, 22, -4, 0.6, (26, 44, 28), (40, 44, 28), (18, 50, 70, 8, 24))
KEY = Pose(22, 22, -10, 0.05, (46, 66, 36), (76, 94, 50), (22, 30, 62, 14, 16))
TURNED = Pose(88, 22, -10, 0.05, (46, 66, 36), (76, 94, 50), (22, 30, 62, 14, 16))


def _between(start: Pose, end: Pose, frames: int, haste: float = 1.0) -> list[Pose]:
    return [start.towards(end, share**haste) for share in np.linspace(0, 1, frames)]


MOVEMENTS = {
    # Seen from behind, a fist hides the start of its opening: hurry through that.
    "opening": _between(CLOSED, OPEN, 36, haste=0.72),
    "cup": _between(OPEN, CUP, 12),
    "fruit": _between(OPEN, FRUIT, 12),
    "key": _between(OPEN, KEY, 12) + _between(KEY, TURNED, 12)[1:],
}


def _save(name: str, frames: Sequence[Image.Image]) -> None:
    first, *others = frames
    first.save(
        PICTURES / f"{name}.webp", save_all=True, append_images=others, quality=86, method=4, kmax=1
    )


def main() -> None:
    """Render the movements that the command line names, or all of them, and the sleeve."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(MOVEMENTS))
    _save("sleeve", render(sleeve(), SLEEVE_BOX, PX_PER_CM))
    for name in parser.parse_args().names or MOVEMENTS:
        frames = [render(limb(pose), HAND_BOX, PX_PER_CM) for pose in MOVEMENTS[name]]
        hands, thumbs = zip(*frames, strict=True)
        _save(name, hands)
        if name != "opening":
            _save(f"{name}-thumb", thumbs)
        print(name, flush=True)


if __name__ == "__main__":
    main()
