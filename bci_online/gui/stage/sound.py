"""Tones and speech. Where either is missing the run goes on, and the operator is told."""

import tempfile
import wave
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from PyQt6.QtCore import QLocale, QObject, QUrl

from bci_online.gui.choices import recall
from bci_online.gui.display import missing_library
from bci_online.gui.tasks import background

_RATE = 44100
_SCALE_HZ = (262, 294, 330, 392, 440, 523)  # pentatonic, so that any sequence is pleasant
_TONES: dict[str, tuple[tuple[float, ...], float]] = {  # notes in Hz, seconds each
    "beep": ((1000,), 0.12),
    "rest": ((440, 330), 0.25),
    "task": ((660, 880), 0.25),
    "command": ((784,), 0.1),
    **{f"level{step}": ((hz,), 0.3) for step, hz in enumerate(_SCALE_HZ)},
}


def _write_tone(path: Path, notes: tuple[float, ...], seconds: float) -> None:
    times = np.arange(round(seconds * _RATE)) / _RATE
    envelope = np.minimum(times / 0.008, 1) * np.minimum((seconds - times) / (seconds / 2), 1)
    samples = np.concatenate([envelope * np.sin(2 * np.pi * hz * times) for hz in notes])
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, _RATE, 0, "NONE", ""))
        file.writeframes((samples * 12000).astype("<i2").tobytes())


def _import(name: str) -> Any:
    try:
        return import_module(f"PyQt6.{name}")
    except ImportError as error:
        return missing_library(error)


def _language(locale: QLocale) -> str:
    return f"{QLocale.languageToString(locale.language())} ({locale.name()})"


class Sound(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # the stub wants Self
        self._folder = tempfile.TemporaryDirectory(prefix="bci-online-", ignore_cleanup_errors=True)
        self._tones: dict[str, Any] = {}
        self._voice: Any = None
        self._default = QLocale()
        self.languages: dict[str, QLocale] = {}
        self._no_tones = self._no_speech = ""

    def load(self) -> None:
        background(self, self._prepare, self._open, self._fail)

    def problem(self, spoken: bool) -> str:
        """Say what will not be heard of a protocol, which may be `spoken`."""
        if self._no_tones:
            return f"No {'tones' if spoken and self._voice else 'sound'}. {self._no_tones}"
        if spoken and self._no_speech:
            return f"No speech: falling notes mean rest, rising notes the task. {self._no_speech}"
        return ""

    def set_language(self, name: str) -> None:
        """Choose the voice by a key of `languages`; the system's own if there is none such."""
        if self._voice is not None:
            self._voice.setLocale(self.languages.get(name, self._default))

    def play(self, tone: str) -> None:
        if tone in self._tones:
            self._tones[tone].play()

    def level(self, share: float) -> None:
        """Sound a note that rises with the imagery, for closed eyes."""
        self.play(f"level{round(min(max(share, 0), 1) * (len(_SCALE_HZ) - 1))}")

    def speak(self, words: str, instead: str) -> None:
        """Say `words`, or play the tone `instead` where there is no voice."""
        if self._voice is None:
            self.play(instead)
        else:
            self._voice.say(words)

    def _prepare(self) -> tuple[Any, Any]:
        for name, (notes, seconds) in _TONES.items():
            _write_tone(Path(self._folder.name, f"{name}.wav"), notes, seconds)
        return _import("QtMultimedia"), _import("QtTextToSpeech")

    def _open(self, modules: tuple[Any, Any]) -> None:
        media, speech = modules
        self._no_tones = media if isinstance(media, str) else self._open_tones(media)
        self._no_speech = speech if isinstance(speech, str) else self._open_voice(speech)
        self.set_language(recall("voice"))

    def _fail(self, line: str) -> None:
        self._open((line, line))

    def _open_tones(self, media: Any) -> str:
        if not media.QMediaDevices.audioOutputs():
            return "Connect a loudspeaker, then start the application again."
        for name in _TONES:
            effect = self._tones[name] = media.QSoundEffect(self)
            effect.statusChanged.connect(self._check_tones)
            effect.setSource(QUrl.fromLocalFile(str(Path(self._folder.name, f"{name}.wav"))))
        return ""

    def _check_tones(self) -> None:
        if any(effect.status().name == "Error" for effect in self._tones.values()):
            self._no_tones = "The loudspeaker refused a tone. Check the system's sound settings."

    def _open_voice(self, speech: Any) -> str:
        # Qt also lists a silent engine, meant for its own tests.
        for name in sorted(set(speech.QTextToSpeech.availableEngines()) - {"mock"}):
            voice = speech.QTextToSpeech(name, self)
            if voice.state().name != "Error":
                self._voice, self._default = voice, voice.locale()
                self.languages = {_language(x): x for x in voice.availableLocales()}
                voice.errorOccurred.connect(self._lose_voice)
                return ""
        return "Install a system voice (Debian and Ubuntu: sudo apt install speech-dispatcher)."

    def _lose_voice(self, reason: object, message: str) -> None:
        self._voice, self._no_speech = None, f"The system's voice failed: {message}"
