"""Which electrodes a motor decoder may use, and which it cannot do without."""

from collections.abc import Sequence

import numpy as np

from calibration_free.errors import InputError
from calibration_free.signal.montage import positions, standard_name

STRIP = tuple(
    f"{row}{place}" for row in ("FC", "C", "CP") for place in ("5", "3", "1", "z", "2", "4", "6")
)
SURROUND = ("F3", "Fz", "F4", "T7", "T8", "P3", "Pz", "P4")
_REACH = np.cos(np.radians(26))  # from C3 to its neighbours in the 10-10 system


def covers_hands(names: Sequence[str]) -> tuple[bool, bool]:
    """Tell whether an electrode lies over the left and over the right hand area."""
    near = positions(names) @ positions(("C3", "C4")).T > _REACH
    return bool(near[:, 0].any()), bool(near[:, 1].any())


def require_motor_coverage(channels: Sequence[str], picks: Sequence[str]) -> None:
    """Refuse a montage whose `picks` miss a hand area, naming what is there and what is not."""
    shown = ", ".join(channels[:8]) + (", ..." if len(channels) > 8 else "")
    if not any(standard_name(name) for name in channels):
        raise InputError(
            f"The channel names ({shown}) are not electrode positions such as C3 and C4. "
            "Name the channels with --channels, or choose a profile."
        )
    missing = [name for name, ok in zip(("C3", "C4"), covers_hands(picks), strict=True) if not ok]
    if missing:
        raise InputError(
            f"The montage ({shown}) does not cover the motor cortex: it has no electrode at or "
            f"beside {' or '.join(missing)}. Use a cap with C3 and C4."
        )
