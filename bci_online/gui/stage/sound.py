"""Tones and speech. Where either is missing the run goes on, and the operator is told."""

import tempfile
import wave
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from PyQt6.QtCore import QLoggingCategory, QObject, QUrl

from bci_online.gui.choices import recall
from bci_online.gui.display import missing_library
from bci_online.gui.stage.voices import Failed, Voice, find_voice
from bci_online.gui.tasks import background
from calibration_free.errors import InputError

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


class Sound(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # the stub wants Self
        self._folder = tempfile.TemporaryDirectory(prefix="bci-online-", ignore_cleanup_errors=True)
        self._tones: dict[str, Any] = {}
        self._voice: Voice | None = None
        self._no_tones = self._no_speech = ""
        self.language = recall("voice")  # one of `languages`, else the system's own is used

    @property
    def languages(self) -> list[str]:
        return self._voice.languages if self._voice else []

    def load(self) -> None:
        background(self, self._prepare_tones, self._open_tones, self._lose_tones)
        background(self, find_voice, self._open_voice, self._lose_voice)

    def problem(self, spoken: bool) -> str:
        """Say what will not be heard of a protocol, which may be `spoken`."""
        if self._no_tones:
            return f"No {'tones' if spoken and not self._no_speech else 'sound'}. {self._no_tones}"
        if spoken and self._no_speech:
            return f"No speech: falling notes mean rest, rising notes the task. {self._no_speech}"
        return ""

    def play(self, tone: str) -> None:
        if tone in self._tones:
            self._tones[tone].play()

    def level(self, share: float) -> None:
        """Sound a note that rises with the imagery, from 0 to 1, for closed eyes."""
        self.play(f"level{round(share * (len(_SCALE_HZ) - 1))}")

    def speak(self, words: str, instead: str) -> None:
        """Say `words`, or play the tone `instead` where there is no voice."""
        if self._voice is None or self._no_speech:
            self.play(instead)
        else:
            self._voice.say(words, self.language if self.language in self.languages else None)

    def _file(self, tone: str) -> Path:
        return Path(self._folder.name, f"{tone}.wav")

    def _prepare_tones(self) -> Any:
        QLoggingCategory.setFilterRules("qt.multimedia*=false")  # it chatters on the terminal
        try:
            media = import_module("PyQt6.QtMultimedia")
        except ImportError as error:
            raise InputError(missing_library(error)) from error
        for tone, (notes, seconds) in _TONES.items():
            _write_tone(self._file(tone), notes, seconds)
        return media

    def _open_tones(self, media: Any) -> None:
        if not media.QMediaDevices.audioOutputs():
            self._lose_tones("Connect a loudspeaker, then start the application again.")
            return
        for tone in _TONES:
            effect = self._tones[tone] = media.QSoundEffect(self)
            effect.statusChanged.connect(self._check_tones)
            effect.setSource(QUrl.fromLocalFile(str(self._file(tone))))

    def _check_tones(self) -> None:
        if any(effect.status().name == "Error" for effect in self._tones.values()):
            self._lose_tones("The loudspeaker refused a tone. Check the system's sound settings.")

    def _lose_tones(self, line: str) -> None:
        self._no_tones = line

    def _open_voice(self, make: Callable[[Failed], Voice]) -> None:
        try:
            self._voice = make(lambda cause: self._lose_voice(f"The voice failed: {cause}."))
        except InputError as error:
            self._lose_voice(str(error))

    def _lose_voice(self, line: str) -> None:
        self._no_speech = line
