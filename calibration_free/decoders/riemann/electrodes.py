"""The electrodes that the decoder knows, and which of a cap's it uses."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from calibration_free.signal.motor import STRIP, SURROUND

BACK = ("P7", "P8", "PO7", "PO8", "O1", "Oz", "O2")
NEARBY = (*SURROUND, "P1", "P2")
ELECTRODES = STRIP + NEARBY + BACK  # stored arrays follow this order


def choose(channels: Sequence[str], classes: Sequence[str]) -> tuple[str, ...]:
    """Take the motor strip, and reach beyond it only as far as a sparse cap makes necessary."""
    present = [name for name in ELECTRODES if name in channels]
    eyes_may_close = "rest" in classes  # then the alpha rhythm would give the class away
    if sum(name in STRIP for name in present) >= 8:
        # Cz is often the reference. The hands can do without it, and then that changes nothing.
        vertex = ("Cz",) if set(classes) <= {"left_hand", "right_hand", "rest"} else ()
        unused = (*vertex, *(NEARBY if eyes_may_close else ("F3", "Fz", "F4")), *BACK)
    elif eyes_may_close or sum(name not in BACK for name in present) >= 6:
        unused = BACK
    else:
        unused = ()
    return tuple(name for name in present if name not in unused)


def only_cancels_noise(name: str, classes: Sequence[str]) -> bool:
    """Tell whether an electrode's own power is barred, because vision drives it."""
    return name in BACK or ("rest" in classes and name not in STRIP)


def among(names: Sequence[str], known: Sequence[str] = ELECTRODES) -> tuple[Any, ...]:
    """Index the rows and columns of `names` in arrays whose last two axes follow `known`."""
    index = np.array([known.index(name) for name in names], dtype=int)
    return ..., index[:, None], index
