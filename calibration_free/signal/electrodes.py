"""The electrodes that a method is trained on, and the montages that it then accepts."""

from collections.abc import Sequence
from typing import Literal

from calibration_free.errors import InputError
from calibration_free.signal.montage import sees_eyes, standard_name, standard_names
from calibration_free.signal.motor import covers_hands, require_motor_coverage

ElectrodeChoice = Literal["all", "no_eyes"] | tuple[str, ...]


def choose(available: Sequence[str], choice: ElectrodeChoice) -> tuple[str, ...]:
    """Pick the training electrodes: all, those that do not see the eyes, or the named ones.

    Raises:
        InputError: if a named one is not `available`, or fewer than two distinct ones result.
    """
    if isinstance(choice, str):
        chosen = tuple(
            name
            for name in available
            if choice == "all" or not (standard_name(name) and sees_eyes(name))
        )
    else:
        chosen = standard_names(choice)
        if missing := [name for name in chosen if name not in available]:
            raise InputError(
                f"The recordings have no channel {', '.join(missing)}. "
                "Change the electrodes setting, or name the channels with --channels."
            )
    if len(set(chosen)) < max(2, len(chosen)):
        raise InputError(
            "Training needs two or more EEG channels, each with a name of its own. "
            "Name them with --channels, or change the electrodes setting."
        )
    return chosen


def accept(known: Sequence[str], channels: Sequence[str], any_montage: bool) -> tuple[str, ...]:
    """Return those of a model's `known` electrodes that are among `channels`, in its order.

    Raises:
        InputError: if half or more are missing, unless the model was trained for `any_montage`.
    """
    picks = tuple(name for name in known if name in channels)
    if not any_montage and len(picks) <= len(known) / 2:
        missing = [name for name in known if name not in picks]
        shown = ", ".join(missing[:12]) + (", ..." if len(missing) > 12 else "")
        raise InputError(
            f"The montage lacks {len(missing)} of the model's {len(known)} channels: {shown}. "
            "Use the cap that it was trained on, name the channels, or choose another model."
        )
    return picks


def accept_motor(
    known: Sequence[str], channels: Sequence[str], any_montage: bool
) -> tuple[str, ...]:
    """As `accept`; a model that was trained on both hand areas also needs both."""
    picks = accept(known, channels, any_montage)
    if any_montage or all(covers_hands(_placed(known))):
        require_motor_coverage(channels, _placed(picks))
    return picks


def _placed(names: Sequence[str]) -> list[str]:
    return [name for name in names if standard_name(name) == name]
