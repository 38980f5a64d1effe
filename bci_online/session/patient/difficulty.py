"""How easily a patient's efforts succeed, and what that costs in false triggers.

Difficulty is the protocol's `false_rate`, set for one patient. It changes only between runs, so
the arming always shows the value that a run will use.
"""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace

from bci_online.records.store.changes import log_change
from bci_online.records.store.database import connect
from bci_online.records.store.patient_record import Patient
from bci_online.records.store.settings import get_setting, put_setting
from bci_online.records.trigger_rates import TriggerRates

# The share of trials with no effort that may trigger, and the therapist's word for it.
LEVELS = {0.02: "Hardest", 0.05: "Harder", 0.1: "Standard", 0.15: "Easier", 0.2: "Easiest"}
STANDARD = 0.1
ENOUGH_EFFORTS = 10  # in a run, for its success to count
EASE_BELOW, HARDEN_FROM = 0.4, 0.8  # shares of the efforts that succeeded
_NAME, _VERSION = "difficulty", 1


@dataclass(frozen=True)
class Difficulty:
    """One patient's setting. Both rates are among LEVELS.

    Attributes:
        false_rate: None leaves it to each protocol.
        easiest: the limit up to which it follows the patient's success; None if it does not.
        last_change: the sentence that the record's log has for it, for the next recordings.
    """

    false_rate: float | None = None
    easiest: float | None = None
    last_change: str = ""

    def words(self) -> str:
        """Word the setting with its price, to stand inside a sentence."""
        if self.false_rate is None:
            return "as the protocol has it"
        level = level_words(self.false_rate).lower()
        if self.easiest is None:
            return level
        return f"{level}, following success up to {self.easiest:.0%}"

    def after(self, rates: TriggerRates) -> "Difficulty":
        """Return it one level easier or harder, if it follows success and this run calls for it."""
        if self.false_rate is None or self.easiest is None or rates.efforts < ENOUGH_EFFORTS:
            return self
        success = rates.efforts_met / rates.efforts
        harder = [rate for rate in LEVELS if rate < self.false_rate]
        easier = [rate for rate in LEVELS if self.false_rate < rate <= self.easiest]
        if success >= HARDEN_FROM and harder:
            return replace(self, false_rate=max(harder))
        # Rests that already trigger beyond the limit would only trigger more.
        if success < EASE_BELOW and easier and (rates.rest_rate or 0) <= self.easiest:
            return replace(self, false_rate=min(easier))
        return self


def level_words(false_rate: float) -> str:
    """Name a level with its price, as "Easier (15% false triggers)"."""
    price = f"{100 * false_rate:g}% false triggers"
    return f"{LEVELS[false_rate]} ({price})" if false_rate in LEVELS else price


def load_difficulty(patient: Patient) -> Difficulty:
    """Return the patient's. One that is damaged, or of a newer version, leaves it to the protocol.

    Raises:
        InputError: if the database cannot be read.
    """
    stored = get_setting(patient, _NAME)
    with suppress(TypeError, KeyError):
        found = Difficulty(stored["false_rate"], stored["easiest"], str(stored["last_change"]))
        if stored["version"] == _VERSION and {found.false_rate, found.easiest} <= {None, *LEVELS}:
            return found
    return Difficulty()


def save_difficulty(patient: Patient, wanted: Difficulty, why: str = "by hand") -> Difficulty:
    """Store a change, together with its line in the record's log. Return what is now stored.

    Raises:
        InputError: if the database cannot be written.
    """
    before = load_difficulty(patient)
    if (wanted.false_rate, wanted.easiest) == (before.false_rate, before.easiest):
        return before
    line = f"Difficulty set {why}: {wanted.words()}. It was {before.words()}."
    wanted = replace(wanted, last_change=line)
    with connect(write=True) as db:
        put_setting(db, patient, _NAME, {"version": _VERSION, **asdict(wanted)})
        log_change(db, patient, line)
    return wanted


def follow_success(patient: Patient, false_rate: float, rates: TriggerRates) -> Difficulty:
    """Adjust the patient's difficulty after a run at `false_rate`, and return it.

    A run at any other rate than the patient's own says nothing about that one.
    """
    stored = load_difficulty(patient)
    if false_rate != stored.false_rate:
        return stored
    why = f"after {rates.efforts_met} of {rates.efforts} efforts succeeded"
    return save_difficulty(patient, stored.after(rates), why)
