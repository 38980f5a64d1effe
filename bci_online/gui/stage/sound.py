"""Tones and speech. Where either is missing the run goes on, and the operator is told."""

import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from PyQt6 import sip
from PyQt6.QtCore import QLoggingCategory, QObject, QUrl, pyqtSignal

from bci_online.gui.choices import recall
from bci_online.gui.display import missing_library
from bci_online.gui.stage.tones import LEVELS_HZ, TONES, write_tone
from bci_online.gui.stage.voices import Failed, Voice, find_voice, voice_for
from bci_online.gui.tasks import background
from bci_online.translations import current_language, languages
from calibration_free.errors import InputError

_TONES_INSTEAD = "falling notes mean rest, rising notes the task"


class Sound(QObject):
    """The loudspeaker. Silent until `load`; use it on the GUI thread.

    Attributes:
        language: the voice that the operator chose, one of `languages`, or "" for none.
        changed: emitted with the new value of `working` whenever that changes.
    """

    changed = pyqtSignal(bool, arguments=["working"])

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # the stub wants Self
        self._folder = tempfile.TemporaryDirectory(prefix="bci-online-", ignore_cleanup_errors=True)
        self._media: Any = None
        self._effects: dict[str, Any] = {}
        self._voice: Voice | None = None
        self._working = False
        self._no_tones = self._no_speech = ""
        self._instead = ""  # the tone that stands for the words last given to the voice
        self.language = recall("voice")

    @property
    def working(self) -> bool:
        """Whether the system has a loudspeaker just now, and every tone is ready on it.

        Tones can carry a whole run, so no voice is needed. A voice alone is not enough: it gives
        no feedback, and does not tell whether it is heard. A volume turned down goes unnoticed.
        """
        return self._working

    @property
    def languages(self) -> list[str]:
        """The codes of the installed voices, such as en-GB."""
        return self._voice.languages if self._voice else []

    def load(self) -> None:
        """Look for the loudspeaker and the voices, in the background."""
        background(self, self._prepare_tones, self._watch_loudspeakers, self._lose_tones)
        background(self, find_voice, self._open_voice, self._lose_voice)

    def problem(self, spoken: bool) -> str:
        """Say what will not be heard of a protocol, which may be `spoken`; "" if all will be."""
        if self._no_tones:
            return f"No {'tones' if spoken and not self._no_speech else 'sound'}. {self._no_tones}"
        if spoken and self._no_speech:
            return f"No speech: {_TONES_INSTEAD}. {self._no_speech}"
        if spoken and self._voice and not self._patients_voice():
            name = languages().get(current_language(), current_language())
            return f"No voice speaks {name}: {_TONES_INSTEAD}. Install one in the system."
        return ""

    def play(self, tone: str) -> None:
        """Begin one of `tones.TONES`, and return at once."""
        if tone in self._effects:
            self._effects[tone].play()

    def level(self, share: float) -> None:
        """Sound a note that rises with the effort, from 0 to 1, for closed eyes."""
        self.play(f"level{round(share * (len(LEVELS_HZ) - 1))}")

    def announce(self, sentence: str, instead: str) -> None:
        """Say a translated sentence in the patient's language, cutting off any other.

        With no voice of that language, the tone `instead` is played ("" for none).
        """
        if voice := self._patients_voice():
            self._say(sentence, voice, instead)
        else:
            self.play(instead)

    def speak(self, words: str, instead: str) -> None:
        """As `announce`, for a site's own words: the voice that the operator chose comes first."""
        chosen = self.language if self.language in self.languages else None
        # A site that has chosen nothing is likely to write in its system's language.
        usual = None if current_language() == "en" else self._patients_voice()
        self._say(words, chosen or usual, instead)

    def hush(self) -> None:
        """Cut off the voice."""
        if self._voice:
            self._voice.stop()

    def _patients_voice(self) -> str | None:
        return voice_for(current_language(), self.languages, self.language)

    def _say(self, words: str, voice: str | None, instead: str) -> None:
        if self._voice is None or self._no_speech or not words.strip():
            self.play(instead)
        else:
            self._instead = instead
            self._voice.say(words, voice)

    def _file(self, tone: str) -> Path:
        return Path(self._folder.name, f"{tone}.wav")

    def _prepare_tones(self) -> Any:
        QLoggingCategory.setFilterRules("qt.multimedia*=false")  # it chatters on the terminal
        try:
            media = import_module("PyQt6.QtMultimedia")
        except ImportError as error:
            raise InputError(missing_library(error)) from error
        for name, tone in TONES.items():
            write_tone(self._file(name), tone)
        return media

    def _watch_loudspeakers(self, media: Any) -> None:
        self._media = media
        self._devices = media.QMediaDevices(self)
        self._devices.audioOutputsChanged.connect(self._open_tones)
        self._open_tones()

    def _open_tones(self) -> None:
        """Open the tones afresh on the system's loudspeaker. A move to another counts as a loss.

        Even the same one is opened again: had it been away unnoticed, it would now be silent.
        """
        device = self._media.QMediaDevices.defaultAudioOutput()
        moved = any(effect.audioDevice() != device for effect in self._effects.values())
        for effect in self._effects.values():
            effect.statusChanged.disconnect(self._check_tones)
            sip.delete(effect)  # at once, or the new ones would share its dead stream
        self._effects = {}
        if device.isNull() or device.id() == b"auto_null":  # Linux's stand-in when there is none
            self._lose_tones("Connect a loudspeaker or headphones.")
            return
        self._no_tones = ""
        self._set_working(self._working and not moved)
        self._effects = {tone: self._media.QSoundEffect(device, self) for tone in TONES}
        for tone, effect in self._effects.items():
            effect.statusChanged.connect(self._check_tones)
            effect.setSource(QUrl.fromLocalFile(str(self._file(tone))))

    def _check_tones(self) -> None:
        statuses = {effect.status().name for effect in self._effects.values()}
        if "Error" in statuses:
            self._lose_tones("The loudspeaker refused a tone. Check the system's sound settings.")
        elif statuses == {"Ready"}:
            self._set_working(True)

    def _lose_tones(self, line: str) -> None:
        self._no_tones = line
        self._set_working(False)

    def _set_working(self, working: bool) -> None:
        if working != self._working:
            self._working = working
            self.changed.emit(working)

    def _open_voice(self, make: Callable[[Failed], Voice]) -> None:
        try:
            self._voice = make(lambda cause: self._lose_voice(f"The voice failed: {cause}."))
        except InputError as error:
            self._lose_voice(str(error))

    def _lose_voice(self, line: str) -> None:
        self._no_speech = line
        instead, self._instead = self._instead, ""
        self.play(instead)  # the words that failed may have been a cue
