import sys

import pytest
from PyQt6.QtCore import QObject

from bci_online.gui.stage import sound, voices

linux = pytest.mark.skipif(sys.platform != "linux", reason="other systems speak through Qt")


@pytest.fixture
def load(qtbot, monkeypatch, tmp_path):
    """Load sound on a computer with no sound library, and only the programs in tmp_path."""

    def fail(name):
        raise ImportError("libva-drm.so.2: cannot open shared object file")

    monkeypatch.setattr(sound, "import_module", fail)
    monkeypatch.setenv("PATH", str(tmp_path))
    owner = QObject()

    def loaded(until):
        made = sound.Sound(owner)
        made.load()
        qtbot.waitUntil(lambda: bool(until(made)), timeout=60_000)
        return made

    return loaded


def test_missing_sound_is_told_and_is_not_fatal(load):
    silent = load(lambda made: made.problem(spoken=False))
    silent.play("beep")
    silent.level(1.0)
    assert "apt install libva-drm2" in silent.problem(spoken=False)


@linux
def test_words_reach_the_speech_program_as_text_and_its_failure_is_told(load, qtbot, tmp_path):
    program, said = tmp_path / "espeak-ng", tmp_path / "said"
    program.write_text(
        '#!/bin/sh\n[ "$1" = --voices ] && printf "Pty Language Name\\n5 fr French\\n" && exit\n'
        f'printf "%s|" "$@" > {said}\nexit 3\n'
    )
    program.chmod(0o700)
    speaker = load(lambda made: made.languages == ["fr"] and made.problem(spoken=True))
    speaker.language = "fr"
    speaker.speak("-w Bougez; $x", instead="task")
    qtbot.waitUntil(lambda: speaker.problem(spoken=True).startswith("No sound"), timeout=60_000)
    assert said.read_text() == "-v|fr|--|-w Bougez; $x|"


def test_qts_engine_speaks_in_the_chosen_language(qtbot):
    pytest.importorskip("PyQt6.QtTextToSpeech", exc_type=ImportError)
    voice = voices.QtVoice(pytest.fail, engine="mock")
    voice.say("Move", voice.languages[-1])
    assert voice._speech.locale().name() == voice.languages[-1].replace("-", "_")
    qtbot.waitUntil(lambda: voice._speech.state().name == "Speaking", timeout=60_000)
