from pathlib import Path

from bci_online.records.score import Score
from bci_online.session.protocol.definition import load_protocol
from bci_online.session.result import Result
from calibration_free.stream import Trial

L, R = "left_hand", "right_hand"


def result(pairs, origin="live"):
    trials = tuple(Trial(0, cue, said, None, "" if said else "artifact") for cue, said in pairs)
    score = Score.of((L, R), pairs)
    return Result(load_protocol(), "m", (L, R), origin, Path("x"), trials, score, "finished", 60)


def test_the_bound_is_the_binomial_one():
    # Of 40 guesses, 26 or more are right with p = 0.040, and 25 or more with p = 0.077.
    good = result([(L, L), (R, R)] * 13 + [(L, R), (R, L)] * 7)
    poor = result([(L, L), (R, R)] * 12 + [(L, L), (R, L)] + [(L, R), (R, L)] * 7)
    assert good.score.above_chance and not good.advice
    assert not poor.score.above_chance and "not above chance" in poor.verdict
    assert "how the movement feels" in poor.advice[0]
    assert "never" not in " ".join(poor.lines())  # the patient may be facing this page


def test_always_saying_the_commoner_class_is_chance():
    lopsided = result([(L, L)] * 30 + [(R, L)] * 3)
    assert lopsided.score.accuracy == 0.5 and not lopsided.score.above_chance


def test_one_class_or_no_decision_gives_no_accuracy():
    assert result([(L, L)] * 30).score.accuracy is None
    rejected = result([(L, None), (R, None)])
    assert rejected.score.rejected == 2 and "artifact" in rejected.advice[0]
