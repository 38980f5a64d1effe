"""The tones that the participant hears, and their sound files."""

import wave
from dataclasses import dataclass
from pathlib import Path

import numpy as np

_RATE = 44100
_PEAK = 12000  # of 32767
LEVELS_HZ = (262, 294, 330, 392, 440, 523)  # pentatonic, so that any sequence is pleasant


@dataclass(frozen=True)
class Tone:
    """Notes that begin `step_s` apart. They are plain, or with `ring_s` ring on like bells."""

    notes_hz: tuple[float, ...]
    step_s: float
    ring_s: float = 0.0


TONES = {
    "beep": Tone((1000,), 0.12),
    # The two cues differ in their direction alone, so that the brain hears the same of each.
    "rest": Tone((660, 440), 0.25),
    "task": Tone((440, 660), 0.25),
    "command": Tone((784,), 0.1),
    "success": Tone((523, 659, 784, 1047), 0.09, ring_s=0.8),
    "paused": Tone((392, 392), 0.4),
    "lost": Tone((294, 294, 294), 0.2),
    "resumed": Tone((392, 494, 587), 0.2),
    "ended": Tone((784, 659, 523, 392, 523), 0.26, ring_s=1.1),
    **{f"level{step}": Tone((hz,), 0.3) for step, hz in enumerate(LEVELS_HZ)},
}


def write_tone(path: Path, tone: Tone) -> None:
    """Save a tone as a mono 16-bit WAV file. Every tone has the same peak."""
    seconds = tone.ring_s or tone.step_s
    times = np.arange(round(seconds * _RATE)) / _RATE
    envelope = np.minimum(times / 0.008, 1) * np.minimum((seconds - times) / (seconds / 2), 1)
    step = round(tone.step_s * _RATE)
    samples = np.zeros(step * (len(tone.notes_hz) - 1) + len(times))
    for index, hz in enumerate(tone.notes_hz):
        note = np.sin(2 * np.pi * hz * times)
        if tone.ring_s:
            note = (note + 0.3 * np.sin(4 * np.pi * hz * times)) * np.exp(-3 * times / seconds)
        samples[index * step :][: len(times)] += envelope * note
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, _RATE, 0, "NONE", ""))
        file.writeframes((samples * _PEAK / np.abs(samples).max()).astype("<i2").tobytes())
