"""Notices when the evidence is consistently opposite to the cues."""

import math

from calibration_free.stream import Trial

FALSE_ALARM_RATE = 0.02
_HANDS = ("left_hand", "right_hand")
_HEAD_START = 2  # trials of each hand, so that few real ones still mean about one half
_SUREST = 1.5  # log-odds: no single trial may count for more


class SwapCheck:
    """Says when left and right may be swapped, as when C3 and C4 are plugged into each other.

    It bets on each trial's cue being the opposite of the decoded side. For a user at chance the
    bet is fair, so by Ville's inequality the winnings ever reach 1 / FALSE_ALARM_RATE in at most
    that share of runs, however long they are and however often `swapped` is read.

    Attributes:
        swapped: True from the trial at which the winnings get there.
    """

    def __init__(self) -> None:
        self.swapped = False
        self._log_winnings = 0.0
        self._cued = dict.fromkeys(_HANDS, _HEAD_START)

    def add(self, trial: Trial) -> bool:
        """Count a trial from a StreamDecoder with `effort=True`, and return `swapped`.

        It reads `Trial.side`, which cue learning does not touch and so cannot hide a swap in.
        Trials with none, and cues other than a hand, are passed over.
        """
        if trial.side is None or trial.cue not in _HANDS:
            return self.swapped
        for_cue = trial.side if trial.cue == "right_hand" else -trial.side
        against = math.exp(-max(-_SUREST, min(_SUREST, for_cue)))
        # The odds follow how often each hand is cued, so favouring one side wins nothing.
        share = self._cued[trial.cue] / sum(self._cued.values())
        self._cued[trial.cue] += 1
        if min(self._cued.values()) > _HEAD_START:  # one hand alone cannot tell a swap from a bias
            self._log_winnings += math.log(against / (share * against + 1 - share))
        self.swapped |= self._log_winnings >= -math.log(FALSE_ALARM_RATE)
        return self.swapped
