"""Chooses the model of a run, and has its decoder ready before any EEG waits for it."""

import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bci_online.records.trigger_rates import TriggerRates
from bci_online.session.decoding import DecodingOptions
from bci_online.session.patient.personal import starting_model
from bci_online.session.protocol.definition import Protocol
from bci_online.session.protocol.intervals import cut_short
from bci_online.session.run_settings import RunSettings
from bci_online.sources.base import SourceInfo
from calibration_free.effort.detector import EffortDetector
from calibration_free.errors import InputError
from calibration_free.model.file import DEFAULT_MODEL, Model, load_model, shipped_models
from calibration_free.model.interface import Interval
from calibration_free.signal.montage import standard_names
from calibration_free.stream import StreamDecoder

if TYPE_CHECKING:
    from bci_online.session.patient.visits import Visit

OVERRUN_S = 0.25  # a decoder may look this far past the end of a task


@dataclass(frozen=True, eq=False)
class DecoderSetup:
    """The decoder of one run, ready for its first sample."""

    model: str  # its name, as the user sees it
    adapt: str
    stream: StreamDecoder
    interval: Interval  # the part of a trial that is scored
    key: Hashable  # equal for runs that may share one stream
    knows_person: bool  # the model was trained on the person whose recording is replayed


def choose_decoder(
    protocol: Protocol,
    decoding: DecodingOptions,
    info: SourceInfo,
    visit: "Visit | None",
    previous: DecoderSetup | None,
) -> DecoderSetup | None:
    """Return None if no model was asked for and no shipped one decodes a cued protocol's classes.

    A further run of one session goes on with the `previous` stream, and so with its alignment
    and with what the effort detector has learnt of rest.
    """
    classes, adapt = protocol.classes, decoding.adapt or "align"
    name = decoding.model or _shipped_for(classes, info.channels)
    if name is None and not protocol.self_paced:
        return None
    name = name or DEFAULT_MODEL  # with no cues to record either, let it refuse these classes
    usual = not decoding.model and name == DEFAULT_MODEL
    model = (
        visit.model(None if usual else name, classes, info, adapt) if visit else load_model(name)
    )
    if adapt == "cues" and not decoding.model and not model.decoder(classes).learns_from_cues:
        adapt = "align"  # the user chose the protocol, not this model
    interval = cut_short(model.decoder(classes).interval, protocol.task_s, OVERRUN_S)
    # A player's file is rewritten after each game, from the very stream that is to go on.
    edition = decoding.session or (Path(name).is_file() and Path(name).stat().st_mtime_ns)
    key = (
        name,
        edition,
        model.name,
        classes,
        adapt,
        visit and visit.decoder_key,
        info.channels,
        info.sfreq,
    )
    # A patient's own model names no people, but what it started from does.
    known = _trained_on(load_model() if visit and usual else model, info)
    if previous and previous.key == key:
        return DecoderSetup(model.name, adapt, previous.stream, interval, key, known)
    stream, rehearsal = (
        StreamDecoder(model, info.channels, info.sfreq, classes, adapt, effort=True)
        for _ in range(2)
    )
    _rehearse(rehearsal, info)
    return DecoderSetup(model.name, adapt, stream, interval, key, known)


def warm_up(protocol: Protocol, decoding: DecodingOptions) -> None:
    """Do the slow part of `choose_decoder` before connecting, so that no backlog builds up."""
    info = SourceInfo("", ("C3", "Cz", "C4", "P3", "P4", "O1", "O2"), 250.0, "simulated")
    load_model(decoding.model)
    with suppress(InputError):  # the real montage decides
        choose_decoder(protocol, decoding, info, None, None)


def electrodes_used(settings: RunSettings, info: SourceInfo) -> tuple[str, ...] | None:
    """Return those that a run's decoder and effort detector would use; None with no model.

    It reads the model, and changes nothing.

    Raises:
        InputError: if the model cannot decode these classes on this cap.
    """
    known_side = settings.side or settings.recorded_side
    protocol = replace(settings, side=known_side or "right").resolved()
    classes, asked, visit = protocol.classes, settings.decoding.model, settings.visit
    name = asked or _shipped_for(classes, info.channels)
    if name is None:
        return None
    if visit and not asked and name == DEFAULT_MODEL:
        adapt = settings.decoding.adapt or "align"
        _, model = starting_model(visit.patient, classes, info.channels, info.origin, adapt)
    else:
        model = load_model(name)
    decoder, names = model.decoder(classes), standard_names(info.channels)
    picks = decoder.picks(names)
    return tuple(dict.fromkeys((*picks, *EffortDetector(model, decoder, names).picks)))


def _shipped_for(classes: Sequence[str], channels: Sequence[str]) -> str | None:
    for name in sorted(shipped_models(), key=lambda name: name != DEFAULT_MODEL):
        model = load_model(name)
        with suppress(InputError):
            decoder = model.decoder(classes)
            if name != DEFAULT_MODEL:  # which goes on to refuse a cap without motor coverage
                decoder.picks(channels)
            return name
    return None


def _trained_on(model: Model, info: SourceInfo) -> bool:
    """Recognise EEGMMIDB's people by the name of the file, which our replay passes on."""
    named = re.search(r"(S\d{3})R\d{2}", info.name, re.IGNORECASE)
    if not (named and info.origin == "replayed" and "EEGMMIDB" in str(model.info)):
        return False
    # All the shipped motor models were trained on the default one's people.
    people = model.info.get("people") or load_model().info.get("people", ())
    return named[1].upper() in people


def _rehearse(stream: StreamDecoder, info: SourceInfo) -> None:
    """Compile and import all that a decision needs, on a stream that is then thrown away."""
    second = np.random.default_rng(0).normal(0, 10, (round(info.sfreq), len(info.channels)))
    stream.cue(1.0, stream.classes[0], (0.5, 2.5))
    for _ in range(4):
        stream.push(second)
    stream.learn()
    TriggerRates(1, 1, 1, 0).sentence()  # loads SciPy, which would stall the window in a trial
