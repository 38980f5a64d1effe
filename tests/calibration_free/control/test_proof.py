from dataclasses import replace

from calibration_free.control.proof import KEPT, MODES, TWO_HANDS, Proof
from calibration_free.control.scanner import Scanner
from tests.support.readings import proof_of, reading


def test_the_best_pair_is_found():
    assert proof_of().best().mode == TWO_HANDS and proof_of().best().clear
    switch_only = proof_of(steers=0).best()
    assert switch_only.works and switch_only.mode != TWO_HANDS
    one_handed = proof_of(steers=0, cues=("left_hand", "rest"))
    assert [mode for mode in MODES if one_handed.skill(mode).works] == ["left_hand"]


def test_taking_the_best_of_four_pairs_does_not_turn_luck_into_control():
    passed = sum(proof_of(0, 0, seed).best().works for seed in range(600))
    assert passed <= 0.05 * 600


def test_reliability_follows_the_proof_and_is_nothing_without_one():
    none, weak, strong = (proof_of(size).skill(TWO_HANDS).reliability for size in (0, 0.6, 3))
    assert 0 == none < weak < strong == 1
    assert not Proof().best().works and not proof_of(steers=-3, tries=-3).best().works


def test_a_lean_to_one_side_proves_nothing_and_lowers_reliability():
    def leaning(proof):
        return Proof(tuple((cue, replace(r, side=r.side + 3)) for cue, r in proof.trials))

    assert (
        not leaning(proof_of(0, cues=("right_hand",) * 3 + ("left_hand",))).skill(TWO_HANDS).works
    )
    assert 0 < leaning(proof_of(1)).skill(TWO_HANDS).reliability < 0.3


def test_old_trials_give_way():
    proof = proof_of()
    for cue in ("left_hand", "right_hand") * (KEPT // 2):
        proof = proof.after(cue, reading("rest"))
    assert len(proof.trials) == KEPT and not proof.best().works


def test_scanning_takes_two_presses_or_more_and_moves_on_without_one():
    scanner = Scanner(3, hit_rate=0.99, false_rate=0.001)
    assert [scanner.update(pressed) for pressed in (False, True, True)] == [None, None, 1]
    weak = Scanner(3, hit_rate=0.5, false_rate=0.13)
    assert [weak.update(True) for _ in range(6)] == [None] * 5 + [0]
    lit = [(weak.update(pressed), weak.lit)[1] for pressed in (True, *[False] * 5)]
    assert lit == [0, 0, 0, 1, 2, 0]
    useless = Scanner(3, hit_rate=0.1, false_rate=0.3)
    assert all(useless.update(pressed) is None for pressed in [True] * 20 + [False] * 20)
