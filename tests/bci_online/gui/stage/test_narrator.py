import pytest

from bci_online.session.state import Announcement


def timed_sounds(theatre, cue, succeeds):
    """Play one trial whose first 4 s are scored. Return (seconds from its cue, sound)."""
    onset, sounds = theatre.run.time, []
    theatre.heard.clear()
    theatre.enter("cue", cue, scored_until=onset + 4)
    for step in range(1, 97):
        sounds += [(theatre.run.time - onset, sound) for sound in theatre.heard[len(sounds) :]]
        if step == 17:
            theatre.enter("feedback", cue)
        rewards = theatre.run.rewards + (succeeds and step == 40)
        theatre.step(effort=min(1, step / 40) * succeeds, rewards=rewards)
    return sounds


def test_rest_and_task_sound_alike_until_the_scored_time_is_over(theatre):
    theatre.begin("stroke")
    rest = timed_sounds(theatre, "rest", succeeds=False)
    task = timed_sounds(theatre, "left_hand", succeeds=True)
    scored_rest, scored_task = ([each for each in trial if each[0] < 4] for trial in (rest, task))
    assert [at for at, _ in scored_rest] == [at for at, _ in scored_task] and len(scored_task) > 7
    assert (rest[0], task[0]) == ((0, "Relax"), (0, "Move"))
    assert {sound for _, sound in scored_rest[1:]} == {"level0"}
    assert [sound for _, sound in scored_task[1:]] == sorted(s for _, s in scored_task[1:])
    assert scored_task[-1][1] == "level5" and task[len(scored_task) :] == [(4, "success")]


def test_left_against_right_chimes_at_once_and_a_miss_is_silent(theatre):
    theatre.begin("left-right")
    assert timed_sounds(theatre, "right_hand", succeeds=True) == [(2.5, "success")]
    assert timed_sounds(theatre, "left_hand", succeeds=False) == []


def test_a_chime_that_waits_is_not_lost_to_an_interruption(theatre):
    theatre.begin("stroke")
    theatre.attempt("left_hand", scored_until=99)
    theatre.step(rewards=1)
    assert "success" not in theatre.heard
    theatre.enter("gap")
    assert theatre.heard[-1] == "success"


def test_a_research_protocol_stays_plain(theatre):
    theatre.begin("graz")
    assert timed_sounds(theatre, "left_hand", succeeds=True) == []
    assert theatre.show.success_s is None


def test_every_pause_loss_resuming_and_end_is_spoken_once_in_the_patients_language(theatre):
    theatre.dress(language="de")
    theatre.begin("stroke")
    theatre.attempt("left_hand")
    theatre.step(rewards=1)
    assert theatre.heard[0] == "Bewegen"
    theatre.enter("gap")
    theatre.heard.clear()
    for number, kind in enumerate(("paused", "resumed", "lost", "resumed", "skipped"), 1):
        theatre.step(announcement=Announcement(number, kind))
        theatre.step()
    theatre.end()
    theatre.set_state()
    assert theatre.heard == [
        "Wir machen eine Pause.",
        "Es geht weiter.",
        "Bitte entspannen. Wir warten auf das Signal.",
        "Es geht weiter.",
        "Bitte entspannen.",
        "Sie können die Augen öffnen. Danke. Ruhen Sie sich aus. Erfolge heute: 1",
    ]


@pytest.mark.parametrize("language", ["en", "zh"])
def test_wording_that_a_site_has_edited_wins(theatre, language):
    theatre.dress(language=language)
    theatre.begin("stroke", wording={"affected_hand": "Apri la mano", "paused": "Pausa"})
    theatre.enter("cue", "left_hand")
    theatre.step(announcement=Announcement(1, "paused"))
    assert theatre.heard == ["own:Apri la mano", "own:Pausa"]
