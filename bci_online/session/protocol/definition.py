"""Protocols: what is cued, when, and in which words."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal

from bci_online.documents import DocumentStore
from calibration_free.classes import RESTING, SWITCHES, event_key
from calibration_free.errors import InputError

AFFECTED = "affected_hand"  # stands for left_hand or right_hand until the side is known
DEFAULT_PROTOCOL = "graz"
HANDS = ("left_hand", "right_hand")
USUAL_THRESHOLD = 0.6
FEEDBACK = ("bar", "hand", "game", "none")

# The numbers that a user may edit: (label, lowest, highest).
NUMBERS: dict[str, tuple[str, float, float]] = {
    "trials": ("Trials of each class", 0, 1000),
    "baseline_s": ("Rest before the first trial (s)", 0, 600),
    "fixation_s": ("Cross before the cue (s)", 0, 60),
    "tone_s": ("Tone before the cue (s; 0 for none)", 0, 60),
    "cue_s": ("Cue shown (s)", 0.1, 600),
    "task_s": ("From the cue to the end of the trial (s)", 0.5, 600),
    "gap_min_s": ("Shortest gap between trials (s)", 0, 600),
    "gap_max_s": ("Longest gap between trials (s)", 0, 600),
    "relax_s": ("Relaxation before each cue (s; 0 for none)", 0, 600),
    "catch_share": ("Catch trials added, cued as rest (0 for none)", 0, 0.5),
    "false_rate": ("Trials with no effort that may trigger", 0.01, 0.5),
    "threshold": ("Probability also needed for a trigger (0 for none)", 0, 0.99),
    "hold_s": ("Held before a trigger (s)", 0.1, 10),
    "min_on_s": ("Shortest trigger (s)", 0.1, 10),
    "max_on_s": ("Longest trigger (s)", 0.1, 10),
    "rest_s": ("Rest after a trigger (s)", 0.5, 600),
    "sensitivity": ("Sensitivity of self-paced commands", 0, 1),
    "false_commands": ("False commands a minute of one switch", 0.1, 6),
}
_WORDING = {"baseline_period": "Sit still and relax", "paused": "Paused"}
_STORE = DocumentStore("protocol", 2, Path(__file__).parent / "protocols")


@dataclass(frozen=True)
class Protocol:
    """The settings of a run; docs/protocols.md explains each. Times are in seconds.

    Edit with dataclasses.replace, which raises InputError on a value that cannot work.
    """

    name: str
    title: str = ""
    description: str = ""
    classes: tuple[str, ...] = ("left_hand", "right_hand")
    trials: int = 20  # 0: self-paced
    baseline_s: float = 10.0
    fixation_s: float = 2.0
    tone_s: float = 0.0
    cue_s: float = 1.25
    task_s: float = 4.0
    gap_min_s: float = 1.5
    gap_max_s: float = 3.5
    relax_s: float = 0.0  # its last task_s seconds are the trial of the class `rest`
    feedback: Literal["bar", "hand", "game", "none"] = "bar"
    spoken: bool = False
    eyes_closed: bool = False
    threshold: float = USUAL_THRESHOLD
    hold_s: float = 0.5
    max_on_s: float = 4.0
    rest_s: float = 2.0
    sensitivity: float = 0.5
    wording: Mapping[str, str] = field(default_factory=dict)
    # Since version 2. A file without them gets these, which only make triggers rarer.
    effort_detector: bool = True
    false_rate: float = 0.1  # the share of trials with no effort that may trigger
    min_on_s: float = 1.0
    catch_share: float = 0.0
    switch: str = ""  # self-paced: one of SWITCHES against rest, in the place of left and right
    false_commands: float = 2.0  # a minute of rest, from that switch

    def __post_init__(self) -> None:
        for problem in (self._wrong_type, self._wrong_number, self._contradiction):
            if text := problem():
                raise InputError(f"Protocol '{self.name}': {text}.")

    @property
    def self_paced(self) -> bool:
        """Whether there are no cues, and the participant gives commands at will."""
        return self.trials == 0

    @property
    def needs_side(self) -> bool:
        """Whether `for_side` must be called before it can run."""
        return AFFECTED in self.classes

    @property
    def duration_s(self) -> float:
        """The expected length of a run; 0 if it is self-paced."""
        cued = self.trials * (len(self.classes) - bool(self.relax_s))
        cued += self.catch_trials(cued)
        gap = (self.gap_min_s + self.gap_max_s) / 2
        each = (self.relax_s or self.fixation_s) + self.task_s + gap
        return self.baseline_s + cued * each if cued else 0.0

    @property
    def tasks(self) -> tuple[str, ...]:
        """The classes that ask for an effort, which alone can trigger."""
        return tuple(name for name in self.classes if name not in RESTING)

    @property
    def trained_side(self) -> str | None:
        """`left` or `right` if only that hand is ever cued; None for both or neither."""
        hands = [name for name in self.classes if name in HANDS]
        return hands[0].removesuffix("_hand") if len(hands) == 1 else None

    def catch_trials(self, trials: int) -> int:
        """Return how many to add to so many trials; none if a class is a rest already."""
        return int(trials * self.catch_share + 1e-9) if self.tasks == self.classes else 0

    def words(self, key: str) -> str:
        """Return what is shown or spoken for a class, `baseline_period` or `paused`."""
        return self.wording.get(key, _WORDING.get(key, key.replace("_", " ").capitalize()))

    def all_wording(self) -> dict[str, str]:
        """Return every text that an editor should offer."""
        catch = ("rest",) if self.catch_share else ()
        return {key: self.words(key) for key in (*self.classes, *catch, *_WORDING)}

    def for_side(self, side: str | None) -> "Protocol":
        """Put the hand of `side`, left or right, in the place of `affected_hand`."""
        if not self.needs_side:
            return self
        if side not in ("left", "right"):
            raise InputError(
                f"Protocol '{self.name}' trains the affected hand. "
                "Choose the affected side, with --side left or --side right."
            )
        hand = f"{side}_hand"
        classes = tuple(hand if name == AFFECTED else name for name in self.classes)
        return replace(self, classes=classes, wording={hand: self.words(AFFECTED), **self.wording})

    def _wrong_type(self) -> str | None:
        for key in ("title", "description"):
            if not isinstance(getattr(self, key), str):
                return f"{key} must be text in quotes"
        for key in ("spoken", "eyes_closed", "effort_detector"):
            if not isinstance(getattr(self, key), bool):
                return f"{key} must be true or false"
        if self.feedback not in FEEDBACK:
            return f"feedback must be one of {', '.join(FEEDBACK)}"
        if self.switch not in ("", *SWITCHES):
            return f"switch must be one of {', '.join(SWITCHES)}, or left out"
        if not isinstance(self.wording, Mapping) or not _all_text(self.wording.values()):
            return 'wording must be a table of texts, as in left_hand = "Left"'
        named = isinstance(self.classes, tuple) and _all_text(self.classes) and all(self.classes)
        if not named or not 2 <= len(set(self.classes)) == len(self.classes) <= 32:
            return 'classes must list 2 to 32 names, each once, as in ["left_hand", "right_hand"]'
        return None

    def _wrong_number(self) -> str | None:
        for key, (_, low, high) in NUMBERS.items():
            value = getattr(self, key)
            whole = key == "trials"
            number = isinstance(value, int if whole else int | float) and not isinstance(
                value, bool
            )
            if not number or not low <= value <= high:
                return f"{key} must be a {'whole ' * whole}number from {low:g} to {high:g}"
        return None

    def _contradiction(self) -> str | None:
        for short, long in (("cue_s", "task_s"), ("gap_min_s", "gap_max_s")):
            if getattr(self, short) > getattr(self, long):
                return f"{short} is longer than {long}. Shorten the one or lengthen the other"
        if self.tone_s > self.fixation_s:
            return "the tone would come before the cross. Make tone_s no longer than fixation_s"
        if self.relax_s and ("rest" not in self.classes or self.relax_s < self.task_s):
            return "relax_s needs the class rest, and must be at least task_s. Or set it to 0"
        return None


def _all_text(values: Any) -> bool:
    return all(isinstance(value, str) for value in values)


def protocol_names() -> list[str]:
    """List the shipped protocols and the user's own, the default first."""
    return sorted(_STORE.paths(), key=lambda name: name != DEFAULT_PROTOCOL)


def load_protocol(name_or_path: str | Path | None = None) -> Protocol:
    """Read a listed protocol or a TOML file; by default `graz`. InputError names any mistake."""
    path, table = _STORE.read(name_or_path or DEFAULT_PROTOCOL)
    known = [item.name for item in fields(Protocol)]
    for key in table.keys() - known:
        near = get_close_matches(key, known, 1)
        remedy = f"Did you mean '{near[0]}'?" if near else "Remove that line."
        raise InputError(f"{path.name}: a protocol has no setting '{key}'. {remedy}")
    if isinstance(classes := table.get("classes"), list) and _all_text(classes):
        table["classes"] = tuple(map(event_key, classes))
    if isinstance(wording := table.get("wording"), dict):
        table["wording"] = {event_key(key): text for key, text in wording.items()}
    if isinstance(feedback := table.get("feedback"), str):
        table["feedback"] = feedback.casefold()
    if isinstance(trials := table.get("trials"), float) and trials.is_integer():
        table["trials"] = int(trials)
    return Protocol(**{"title": path.stem, **table, "name": path.stem})


def is_listed(protocol: Protocol) -> bool:
    """Tell whether the protocol's name loads this very protocol, and not a namesake."""
    try:
        return protocol.name in protocol_names() and load_protocol(protocol.name) == protocol
    except InputError:
        return False


def hidden_namesake(protocol: Protocol) -> Path | None:
    """Return a file of the user's that was passed over because this built-in one has its name."""
    return _STORE.hidden(protocol.name) if is_listed(protocol) else None


def save_protocol(protocol: Protocol, path: Path | None = None) -> Path:
    """Save under the protocol's name. The file's stem is the name that loads it again.

    A shipped protocol is never changed: an edited `graz` becomes `my-graz`.
    """
    table = asdict(protocol)
    return _STORE.write(table.pop("name"), table, path)
