import sys
import wave
from types import SimpleNamespace

import pytest
from PyQt6.QtCore import QObject, pyqtSignal

from bci_online.gui.stage import sound, tones, voices
from bci_online.translations import use_language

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
    assert "apt install libva-drm2" in silent.problem(spoken=False) and not silent.working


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


class Loudspeaker(str):
    def isNull(self):
        return not self

    def id(self):
        return self.encode()


@pytest.fixture
def media(qtbot, home, monkeypatch):
    """Load sound on an imitation of QtMultimedia, with a loudspeaker that can be unplugged."""
    media = SimpleNamespace(device=Loudspeaker("built-in"), effects=[], heard=[], changes=[])

    class Devices(QObject):
        audioOutputsChanged = pyqtSignal()
        defaultAudioOutput = staticmethod(lambda: media.device)

    class Effect(QObject):
        statusChanged = pyqtSignal()

        def __init__(self, device, parent):
            super().__init__(parent)
            self.audioDevice, self.state = lambda: device, "Loading"
            media.effects.append(self)

        def setSource(self, url):
            self.play = lambda: media.heard.append(url.fileName().removesuffix(".wav"))

        def status(self):
            return SimpleNamespace(name=self.state)

    def settle(state):
        for effect in media.effects[-len(tones.TONES) :]:
            effect.state = state
            effect.statusChanged.emit()

    def plug(name):
        media.device = Loudspeaker(name)
        media.sound.findChild(Devices).audioOutputsChanged.emit()

    voice = SimpleNamespace(
        languages=["de-AT", "de-DE", "en-US"], say=lambda *said: media.heard.append(said)
    )
    media.QMediaDevices, media.QSoundEffect = Devices, Effect
    media.settle, media.plug, media.owner = settle, plug, QObject()
    monkeypatch.setattr(sound, "import_module", lambda name: media)
    monkeypatch.setattr(sound, "find_voice", lambda: lambda failed: voice)
    media.sound = sound.Sound(media.owner)
    media.sound.changed.connect(media.changes.append)
    media.sound.load()
    qtbot.waitUntil(lambda: bool(media.effects and media.sound.languages), timeout=60_000)
    yield media
    use_language("en")


def test_sound_works_only_while_the_tones_are_ready_on_a_loudspeaker(media):
    assert not media.sound.working
    media.settle("Ready")
    media.plug("built-in")  # another device came or went
    assert media.sound.working and media.changes == [True]
    assert len(media.effects) == 2 * len(tones.TONES)
    media.plug("")
    assert not media.sound.working and "Connect" in media.sound.problem(spoken=False)
    media.plug("auto_null")
    assert "Connect" in media.sound.problem(spoken=False)
    media.plug("headphones")
    media.settle("Ready")
    assert media.sound.working and not media.sound.problem(spoken=False)
    media.settle("Error")
    assert media.changes == [True, False, True, False]


def test_each_language_has_its_own_voice_or_else_tones(media):
    use_language("de")
    media.sound.announce("Bewegen", instead="task")
    media.sound.language = "en-US"
    media.sound.speak("Our own words", instead="task")
    use_language("zh")
    media.sound.announce("活动", instead="task")
    assert media.heard == [("Bewegen", "de-DE"), ("Our own words", "en-US"), "task"]
    assert "No voice speaks 中文" in media.sound.problem(spoken=True)


@pytest.mark.parametrize(
    ("language", "installed", "preferred", "voice"),
    [
        ("zh", ["cmn", "yue"], "", "cmn"),
        ("zh", ["zh-HK"], "", None),
        ("fr", ["fr-be", "fr-fr"], "de", "fr-fr"),
        ("en", ["en-gb", "en-us"], "en-gb", "en-gb"),
        ("pt_BR", ["pt-PT", "pt-BR"], "", "pt-BR"),
    ],
)
def test_the_voice_for_a_language(language, installed, preferred, voice):
    assert voices.voice_for(language, installed, preferred) == voice


def test_the_tones_for_rest_and_task_have_the_same_notes_and_length(tmp_path):
    lengths = set()
    for name in ("rest", "task"):
        tones.write_tone(tmp_path / name, tones.TONES[name])
        with wave.open(str(tmp_path / name)) as file:
            lengths.add(file.getnframes())
    assert lengths == {22050}
    assert tones.TONES["rest"].notes_hz == tones.TONES["task"].notes_hz[::-1]
