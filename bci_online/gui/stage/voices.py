"""The platform's speech engine."""

import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Protocol

from PyQt6.QtCore import QLocale, QProcess

from calibration_free.errors import InputError

Failed = Callable[[str], object]
# Each program's flag that lists voices, the column of their language, and the flag to choose one.
_PROGRAMS = {"spd-say": ("-L", -2, "-l"), "espeak-ng": ("--voices", 1, "-v")}


class Voice(Protocol):
    languages: list[str]  # codes such as en-GB

    def say(self, words: str, language: str | None) -> None: ...


def find_voice() -> Callable[[Failed], Voice]:
    """Do the slow part, in any thread. Call the result on the GUI thread."""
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


def language_name(code: str) -> str:
    locale = QLocale(code)
    return (
        f"{QLocale.languageToString(locale.language())} ({code})" if locale != QLocale.c() else code
    )


class ProgramVoice:
    """For Linux, where Qt's engine halts every Python thread for seconds to list its voices."""

    def __init__(self, program: str, languages: list[str], failed: Failed) -> None:
        self._program, self.languages, self._failed = program, languages, failed
        self._process = QProcess()
        self._process.finished.connect(self._check)
        self._process.errorOccurred.connect(lambda: failed(self._process.errorString()))
        self._next: list[str] | None = None

    def say(self, words: str, language: str | None) -> None:
        chosen = [_PROGRAMS[self._program][2], language] if language else []
        self._next = [*chosen, "--", words]
        if self._process.state() == QProcess.ProcessState.NotRunning:
            self._check(0)

    def _check(self, code: int) -> None:
        arguments, self._next = self._next, None
        if code:
            self._failed(f"{self._program} ended with error {code}")
        elif arguments:
            self._process.start(self._program, arguments)


class QtVoice:
    def __init__(self, failed: Failed, engine: str = "") -> None:
        from PyQt6.QtTextToSpeech import QTextToSpeech

        self._speech = speech = QTextToSpeech(engine)
        if speech.state() == QTextToSpeech.State.Error:
            raise InputError("Install a voice in the system's speech settings.")
        self._usual = speech.locale()
        self.languages = sorted({x.name().replace("_", "-") for x in speech.availableLocales()})
        speech.errorOccurred.connect(lambda _, message: failed(message))

    def say(self, words: str, language: str | None) -> None:
        locale = QLocale(language) if language else self._usual
        if locale != self._speech.locale():
            self._speech.setLocale(locale)
        self._speech.say(words)
