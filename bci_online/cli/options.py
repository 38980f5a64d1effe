"""Options that several commands share."""

import argparse
import math

from bci_online.session.decoding import DecodingOptions
from bci_online.session.plan import MAX_TRIALS
from calibration_free.classes import event_key, parse_events
from calibration_free.errors import InputError


def positive(text: str) -> float:
    """Parse a finite number above zero."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above zero")
    return value


def count(text: str) -> int:
    """Parse a whole number above zero."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above zero")
    return int(text)


def trials(text: str) -> int:
    """Parse the number of trials in one run."""
    if count(text) > MAX_TRIALS:
        raise argparse.ArgumentTypeError(f"a run has at most {MAX_TRIALS:,} trials")
    return int(text)


def false_rate(text: str) -> float:
    """Parse a percentage from 1 to 50, with or without its sign, and return it as a share."""
    percent = positive(text.removesuffix("%"))
    if not 1 <= percent <= 50:
        raise argparse.ArgumentTypeError(f"'{text}' is not a percentage from 1 to 50, such as 10")
    return percent / 100


def names(text: str) -> tuple[str, ...]:
    """Parse a list with commas between its items."""
    parts = tuple(part.strip() for part in text.split(","))
    if not all(parts):
        raise argparse.ArgumentTypeError(f"'{text}' has an empty name")
    return parts


def _classes(text: str) -> tuple[str, ...]:
    classes = tuple(event_key(name) for name in names(text))
    if len(set(classes)) < max(2, len(classes)):
        raise argparse.ArgumentTypeError(f"'{text}' must name two or more classes, each once")
    return classes


def _events(text: str) -> dict[str, str]:
    try:
        return parse_events(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the options that say what a file or stream leaves out."""
    add = parser.add_argument
    add("--profile", metavar="NAME|FILE", help="the headset's profile")
    add("--channels", type=names, metavar="C3,C4,...", help="names of the leading columns")
    add("--events", type=_events, default={}, metavar="T1=left_hand,...", help="what events cue")
    add(
        "--cues-from",
        metavar="ROUTE",
        help="the marker stream, column or COLUMN=VALUE with the cues",
    )
    add("--sfreq", type=positive, metavar="HZ", help="the rate of a file that states none")


def add_decoding(parser: argparse.ArgumentParser) -> None:
    """Add the options that choose a model and its classes, and those of `add_reading`."""
    add = parser.add_argument
    add("--model", metavar="NAME|PATH", help="see 'bci-online models'")
    add("--classes", type=_classes, metavar="left_hand,right_hand", help="what to tell apart")
    add(
        "--adapt",
        choices=("none", "align", "cues"),
        help="follow the user's signal without labels (align), and learn from past cues (cues)",
    )
    add_reading(parser)


def add_interval(parser: argparse.ArgumentParser) -> None:
    """Add `--interval START END`."""
    parser.add_argument(
        "--interval",
        nargs=2,
        type=float,
        metavar=("START", "END"),
        help="seconds after the cue to decide on (default: the method's own; 0.5 4.0 for riemann)",
    )


def interval(args: argparse.Namespace) -> tuple[float, float] | None:
    """Collect what `add_interval` parsed: seconds after the cue, or None."""
    return (args.interval[0], args.interval[1]) if args.interval else None


def decoding(args: argparse.Namespace) -> DecodingOptions:
    """Collect what `add_decoding` or `add_reading` parsed."""
    given = vars(args)
    return DecodingOptions(
        **{key: given[key] for key in DecodingOptions.__annotations__ if key in given}
    )
