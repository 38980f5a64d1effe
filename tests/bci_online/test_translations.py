import shutil

import pytest

from bci_online import translations
from bci_online.home import data_folder
from bci_online.translations import language_problems, tr, tr_wording, use_language
from bci_online.translations.catalogues import SHIPPED, TEMPLATE
from tools.translations import faults, sentences


@pytest.fixture(autouse=True)
def english_afterwards(home):
    yield
    use_language("en")


@pytest.fixture(scope="module")
def wanted():
    return sentences()


def site(language, text):
    (data_folder("translations") / f"{language}.po").write_text(text, encoding="utf-8")
    use_language(language)


@pytest.mark.parametrize("name", [TEMPLATE.name, "de.po", "es.po", "fr.po", "zh.po"])
def test_every_sentence_is_translated(name, wanted):
    assert faults(SHIPPED / name, wanted) == [], "Run: python -m tools.translations"


def test_a_missing_or_misformatted_translation_is_found(tmp_path):
    path = tmp_path / "de.po"
    path.write_text('msgid "A {count}"\nmsgstr "Ein {Zahl}"\n\nmsgid "B"\nmsgstr ""\n')
    wanted = dict.fromkeys([(None, "A {count}"), (None, "B"), (None, "C")], "")
    assert faults(path, wanted) == [
        "de.po: other {places}: A {count}",
        "de.po: missing: B",
        "de.po: missing: C",
    ]


def test_shipped_wording_is_translated_and_a_sites_own_is_not():
    use_language("fr")
    assert tr_wording("Move", "cue") == "Bougez" and translations.is_shipped("Move", "cue")
    for own in ("Squeeze the {ball}", "Yes"):
        assert tr_wording(own, "cue") == own and not translations.is_shipped(own, "cue")


def test_a_site_adds_a_language_from_the_template():
    shutil.copy(TEMPLATE, draft := data_folder() / "draft.po")
    site("it", draft.read_text("utf-8").replace('"Move"\nmsgstr ""', '"Move"\nmsgstr "Muova"'))
    assert "it" in translations.languages() and translations.current_language() == "it"
    assert [tr_wording(text, "cue") for text in ("Move", "Relax")] == ["Muova", "Relax"]


def test_a_site_corrects_one_sentence_of_a_shipped_language():
    site("de", '\ufeffmsgctxt "cue"\nmsgid "Move"\nmsgstr "Hand öffnen"\n')
    assert [tr_wording(text, "cue") for text in ("Move", "Relax")] == ["Hand öffnen", "Entspannen"]


@pytest.mark.parametrize("wrong", ["{anzahl}", "{count", "{count.real}", "{count:s}", "keine"])
def test_a_sites_misformatted_sentence_is_left_out_and_told(wrong):
    site("de", f'msgid "Got {{count}}"\nmsgstr "{wrong}"\n')
    assert tr("Got {count}", count=3) == "Got 3" and "left out" in language_problems()[0]


def test_a_damaged_or_missing_catalogue_is_told_and_stops_nothing():
    site("de", "this is no catalogue")
    assert tr_wording("Move", "cue") == "Bewegen" and "de.po" in language_problems()[0]
    use_language("../xx")
    assert translations.current_language() == "en" and language_problems()
