"""The choice board: a menu's phrases, chosen by adding up trials. Pure logic, with no clock."""

import math
import random
from dataclasses import dataclass
from typing import Literal

from bci_online.session.self_paced.menu import Item, Menu
from bci_online.translations import translatable
from calibration_free.control.chooser import Chooser
from calibration_free.control.proof import TWO_HANDS, Proof
from calibration_free.control.readings import TRIAL_S, Reading
from calibration_free.control.scanner import Scanner
from calibration_free.control.switch import DEFAULT_FALSE_A_MINUTE, trial_level

MOST_SHOWN = 10  # a longer list is split under headings of its own
UNDO = Item(translatable("Undo"), picture="❌")
PRACTICE_TRIALS = 12  # between looks at the proof; a look after every trial would favour luck
PATIENCE = 24  # trials for one choice, after which there is none
EFFORT_LEVEL = 0.6  # of `Step.effort`, below which a trial of two hands adds nothing
_AWAY = 4  # trials in a row with no effort, after which the user is taken to have left
_CONFIDENCE = 0.98

Kind = Literal["choice", "undo", "opened", "back", "none"]


@dataclass(frozen=True)
class Outcome:
    """How a choice ended: with a phrase, its undoing, a step in the menu, or no choice."""

    number: int  # from 1 on each board
    kind: Kind
    item: Item | None = None  # the phrase said or undone, or the heading opened


class ChoiceBoard:
    """Give `take` each trial's reading, and show what it then offers.

    With two hands the `items` are in two groups, and with a switch one is lit. Until the proof
    shows that the mode works there are only practice trials, each with a `cue`, and no choice.

    Args:
        mode: one of `proof.MODES`.
        false_a_minute: a switch's rate of false presses, while it is listened to.
    Attributes:
        proof: as given, with the practice trials added.
        cue: the hand or `rest` that a practice trial asks for; None when choosing.
        items: the choices on offer, with Back or Undo where those can be done.
        said: the newest phrase, until it is undone.
        outcome: the newest.
        passed_over: whether the last trial added nothing, for lack of effort or of signal.
    """

    def __init__(
        self,
        menu: Menu,
        proof: Proof,
        mode: str = TWO_HANDS,
        false_a_minute: float = DEFAULT_FALSE_A_MINUTE,
    ) -> None:
        self.proof = proof
        self.said: Item | None = None
        self.outcome: Outcome | None = None
        self._spent = self._away = 0  # trials of this choice, and the last ones with no effort
        self._back = Item(menu.back, picture="↩")
        self._headings = [Item("", _paged(menu.items()))]
        self.set_mode(mode, false_a_minute)

    @property
    def cue(self) -> str | None:
        """See the class."""
        return self._practice[-1] if self._practice else None

    @property
    def path(self) -> tuple[Item, ...]:
        """The headings opened so far."""
        return tuple(self._headings[1:])

    @property
    def marked(self) -> frozenset[int]:
        """The indices of the `items` on the left; with a switch, of the one that is lit."""
        picker = self._picker
        return frozenset(picker.left if isinstance(picker, Chooser) else {picker.lit})

    @property
    def growth(self) -> tuple[float, ...]:
        """How far each of the `items` is on the way to being taken, from 0 to 1."""
        picker, n = self._picker, len(self.items)
        if isinstance(picker, Scanner):
            return tuple(picker.progress * (index == picker.lit) for index in range(n))
        return tuple(max(0.0, (p - 1 / n) / (1 - 1 / n)) for p in picker.probabilities)

    def set_mode(self, mode: str, false_a_minute: float) -> None:
        """Begin the choice under way afresh, with another mode or rate."""
        self.mode, self._false_share = mode, -math.expm1(-false_a_minute * TRIAL_S / 60)
        self._level = trial_level(self._false_share)
        self._plan_practice()
        self._offer()

    def take(self, reading: Reading | None) -> Outcome | None:
        """Take a trial, or None for one with no usable signal. Return any outcome that it has."""
        self.passed_over = reading is None
        if reading is None:
            return None
        if self._practice:
            return self._practise(reading)
        if isinstance(self._picker, Scanner):
            tried = reading.effort.get(self.mode, -math.inf) >= self._level
            chosen = self._picker.update(tried)
        else:
            chosen = self._weigh(self._picker, reading)
        if chosen is not None:
            return self._choose(self.items[chosen])
        return self._conclude("none") if self._spent >= PATIENCE or self._away >= _AWAY else None

    def undo(self) -> Outcome | None:
        """Go up a heading; at the top, take the newest phrase back. None if there is neither."""
        if self.path:
            self._headings.pop()
            return self._conclude("back")
        undone, self.said = self.said, None
        return self._conclude("undo", undone) if undone else None

    def _weigh(self, chooser: Chooser, reading: Reading) -> int | None:
        hand = "right_hand" if reading.side > 0 else "left_hand"
        tried = reading.effort.get(hand, -math.inf) >= EFFORT_LEVEL
        self.passed_over = not tried
        if tried or chooser.trials:
            self._spent, self._away = self._spent + 1, 0 if tried else self._away + 1
        return chooser.update(1 / (1 + math.exp(reading.side)) if tried else None)

    def _practise(self, reading: Reading) -> Outcome | None:
        self.proof = self.proof.after(self._practice.pop(), reading)
        if self._practice:
            return None
        self._plan_practice()
        self._offer()
        return self._conclude("none") if self._practice else None

    def _plan_practice(self) -> None:
        cues = {
            TWO_HANDS: ["left_hand", "right_hand"],
            "either_hand": ["left_hand", "rest", "right_hand", "rest"],
        }.get(self.mode, [self.mode, "rest"])
        cues *= 0 if self.proof.skill(self.mode).works else PRACTICE_TRIALS // len(cues)
        self._practice = random.sample(cues, len(cues))

    def _choose(self, item: Item) -> Outcome | None:
        if item in (UNDO, self._back):
            return self.undo()
        if item.children:
            self._headings.append(item)
            return self._conclude("opened", item)
        del self._headings[1:]
        self.said = item
        return self._conclude("choice", item)

    def _conclude(self, kind: Kind, item: Item | None = None) -> Outcome:
        self.outcome = Outcome(self.outcome.number + 1 if self.outcome else 1, kind, item)
        self._offer()
        return self.outcome

    def _offer(self) -> None:
        way_out = [self._back] if self.path else [UNDO] if self.said else []
        self.items = (*self._headings[-1].children, *way_out)
        self._spent = self._away = 0
        self.passed_over = False
        self._picker: Chooser | Scanner
        if self.mode == TWO_HANDS:
            reliability = self.proof.skill(TWO_HANDS).reliability
            self._picker = Chooser(len(self.items), _CONFIDENCE, reliability)
        else:
            hits, false = self.proof.press_rates(self.mode, self._level)
            self._picker = Scanner(len(self.items), hits, max(false, self._false_share))


def _paged(items: list[Item]) -> list[Item]:
    """Put every list of more than MOST_SHOWN under headings, each named by its first and last."""
    items = [Item(item.label, _paged(item.children), item.picture) for item in items]
    return _split(items)


def _split(items: list[Item]) -> list[Item]:
    if len(items) <= MOST_SHOWN:
        return items
    size = math.ceil(len(items) / min(MOST_SHOWN, math.ceil(len(items) / MOST_SHOWN)))
    pages = [items[start : start + size] for start in range(0, len(items), size)]
    return [Item(f"{page[0].label} … {page[-1].label}", _split(page), "📂") for page in pages]
