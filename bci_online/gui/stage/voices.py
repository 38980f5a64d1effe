"""The platform's speech engine."""

import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from PyQt6 import sip
from PyQt6.QtCore import QLocale, QProcess

from calibration_free.errors import InputError

Failed = Callable[[str], object]
# Each program's flag that lists voices, the column of their language, and the flag to choose one.
_PROGRAMS = {"spd-say": ("-L", -2, "-l"), "espeak-ng": ("--voices", 1, "-v")}
_MANDARIN = ("zh-cn", "cmn", "zh", "zh-sg", "zh-tw")  # zh-HK is Cantonese


class Voice(Protocol):
    """A speech engine. `languages` holds the codes of its voices, such as en-GB."""

    languages: list[str]

    def say(self, words: str, language: str | None) -> None:
        """Cut off any speech and begin `words`, in one of `languages` or the system's own."""

    def stop(self) -> None:
        """Cut off any speech."""


def find_voice() -> Callable[[Failed], Voice]:
    """Find the system's speech engine: slow, in any thread. Raises InputError if there is none.

    Call the result on the GUI thread, with a function that takes the cause of a later failure.
    """
    if sys.platform != "linux":
        import PyQt6.QtTextToSpeech  # noqa: F401

        return QtVoice
    for program, (listing, column, _) in _PROGRAMS.items():
        if path := shutil.which(program):
            done = subprocess.run(
                [path, listing], capture_output=True, errors="replace", timeout=60
            )
            rows = [line.split() for line in done.stdout.splitlines()[1:]]
            if languages := sorted({row[column] for row in rows if len(row) > 2}):
                return partial(ProgramVoice, program, languages)
    raise InputError("Install a voice (Debian and Ubuntu: sudo apt install espeak-ng).")


def voice_for(language: str, voices: Sequence[str], preferred: str = "") -> str | None:
    """Return which of `voices` speaks a catalogue's `language`, `preferred` first; else None."""
    wanted = language.replace("_", "-").casefold()
    home = QLocale(language).name().replace("_", "-").casefold()  # de-de for de
    by_code = {voice.casefold(): voice for voice in voices}
    related = [code for code in by_code if code.partition("-")[0] == wanted.partition("-")[0]]
    order = _MANDARIN if home == "zh-cn" else (wanted, home, *related)
    fitting = [by_code[code] for code in order if code in by_code]
    return preferred if preferred in fitting else next(iter(fitting), None)


def language_name(code: str) -> str:
    """Name a voice for the operator: `German (de-DE)`."""
    locale = QLocale(code)
    return (
        f"{QLocale.languageToString(locale.language())} ({code})" if locale != QLocale.c() else code
    )


class ProgramVoice:
    """For Linux, where Qt's engine halts every Python thread for seconds to list its voices."""

    def __init__(self, program: str, languages: list[str], failed: Failed) -> None:
        self._program, self.languages, self._failed = program, languages, failed
        self._process = QProcess()
        self._process.finished.connect(self._finished)
        self._process.errorOccurred.connect(self._report)
        self._next: list[str] | None = None
        self._cut_off = False

    def say(self, words: str, language: str | None) -> None:
        """See `Voice.say`. The words are an argument of the program, never of a shell."""
        self.stop()
        chosen = [_PROGRAMS[self._program][2], language] if language else []
        self._next = [*chosen, "--", words]
        if self._process.state() == QProcess.ProcessState.NotRunning:
            self._start_next()

    def stop(self) -> None:
        """See `Voice.stop`. Words that spd-say has passed on give way only to the next."""
        self._next = None
        if self._process.state() != QProcess.ProcessState.NotRunning:
            self._cut_off = True
            self._process.kill()

    def _report(self) -> None:
        if not (self._cut_off or sip.isdeleted(self._process)):  # as when quitting in mid-word
            self._failed(self._process.errorString())

    def _finished(self, code: int) -> None:
        if sip.isdeleted(self._process):
            return
        if code and not self._cut_off:
            self._failed(f"{self._program} ended with error {code}")
        else:
            self._start_next()

    def _start_next(self) -> None:
        arguments, self._next, self._cut_off = self._next, None, False
        if arguments:
            self._process.start(self._program, arguments)


class QtVoice:
    """The voices of Windows and macOS. Raises InputError if none is installed."""

    def __init__(self, failed: Failed, engine: str = "") -> None:
        from PyQt6.QtTextToSpeech import QTextToSpeech

        self._speech = speech = QTextToSpeech(engine)
        if speech.state() == QTextToSpeech.State.Error:
            raise InputError("Install a voice in the system's speech settings.")
        self._usual = speech.locale()
        self.languages = sorted({x.name().replace("_", "-") for x in speech.availableLocales()})
        speech.errorOccurred.connect(lambda _, message: failed(message))

    def say(self, words: str, language: str | None) -> None:
        """See `Voice.say`."""
        locale = QLocale(language) if language else self._usual
        if locale != self._speech.locale():
            self._speech.setLocale(locale)
        self._speech.say(words)

    def stop(self) -> None:
        """See `Voice.stop`."""
        self._speech.stop()
