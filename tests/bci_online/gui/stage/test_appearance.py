import pytest

from bci_online.gui.choices import remember
from bci_online.gui.stage.appearance import Appearance, load_appearance
from bci_online.gui.stage.appearance_dialog import AppearanceDialog
from bci_online.gui.stage.introduction import STEP_S, Introduction, steps
from bci_online.gui.widgets import select
from bci_online.records.store.settings import set_setting
from bci_online.session.protocol.definition import load_protocol
from bci_online.translations import current_language


def test_the_dialog_keeps_a_patients_choices_and_they_leave_with_the_patient(theatre):
    patient = theatre.seat("A")
    chosen = Appearance("fr", "medium", "bar", "left", "attempt")
    dialog = AppearanceDialog(theatre.operator, theatre.bridge, patient)
    for name, field in dialog.fields.items():
        select(field, getattr(chosen, name))
    dialog._listen()
    assert dialog.preview.appearance == chosen and theatre.heard[0].startswith("Essayez d’ouvrir")  # noqa: RUF001
    dialog._save()
    assert load_appearance(patient) == theatre.show.audience.appearance == chosen
    theatre.seat("B")
    assert theatre.show.audience.appearance == Appearance() and current_language() == "en"


def test_a_preview_changes_nothing_for_the_patient_in_the_chair(theatre):
    other = theatre.seat("B")
    theatre.seat("A")
    theatre.dress(language="es")
    for leave in ("reject", "_save"):
        dialog = AppearanceDialog(theatre.operator, theatre.bridge, other)
        select(dialog.fields["language"], "zh")
        assert current_language() == "zh"
        getattr(dialog, leave)()
        assert current_language() == "es"
    assert load_appearance(other).language == "zh"


def test_a_new_patient_starts_in_the_sites_language(theatre):
    remember("voice", "fr-be")
    assert load_appearance(None).language == "fr"
    theatre.dress(language="de", half="left")
    assert load_appearance(theatre.seat("A")) == Appearance("de")


@pytest.mark.parametrize(
    ("stored", "read"),
    [
        (
            {"version": 1, "language": "zh", "skin": "dark", "half": "right"},
            Appearance("zh", "dark", half="right"),
        ),
        ({"version": 2, "scene": "piano", "skin": ["x"], "half": "left"}, Appearance(half="left")),
        ("nonsense", Appearance()),
    ],
)
def test_a_stored_appearance_opens_as_far_as_it_is_understood(theatre, stored, read):
    patient = theatre.seat("A")
    set_setting(patient, "appearance", stored)
    assert load_appearance(patient) == read


@pytest.mark.parametrize(("instruction", "verb"), [("attempt", "Try"), ("imagine", "Imagine")])
@pytest.mark.parametrize("side", ["left", "right"])
def test_the_introduction_shows_the_affected_hand_and_the_chosen_way(side, instruction, verb):
    lesson = steps(Appearance(instruction=instruction), side, load_protocol("stroke"))
    moving = [step for step in lesson if step.picture in ("exercise", "success")]
    assert {step.hand for step in moving} == {f"{side}_hand"}
    (told,) = (step.words for step in lesson if step.words.startswith(("Try", "Imagine")))
    assert told.startswith(verb) and f"{side} hand" in told
    assert "“Move”" in lesson[-1].words and 50 <= len(lesson) * STEP_S <= 70


def test_the_introduction_speaks_each_step_and_can_be_stepped_through(theatre):
    theatre.seat("A", affected_side="left")
    theatre.dress(language="de", instruction="attempt")
    theatre.bridge.choose(protocol=load_protocol("left-right"))
    dialog = Introduction(theatre.operator, theatre.bridge, theatre.sound)
    dialog.show()
    lesson, pictures = dialog.lesson.steps, set()
    for _ in lesson:
        theatre.now += 8
        dialog._frame()
        pictures.add(theatre.look(0, dialog.lesson).tobytes())
        dialog._next.click()
    words = [step.words for step in lesson]
    assert theatre.heard == [*words[:4], "success", *words[4:]] and not dialog.isVisible()
    assert "linke Hand" in words[1] and "rechte Hand" in words[2] and len(pictures) == len(lesson)
