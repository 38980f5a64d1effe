"""What arming binds a run to: one patient, side, set of limits, EEG stream and source of cues."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bci_online.outputs.settings import OutputSettings
from bci_online.session.cue_plan import CuePlan
from bci_online.session.protocol.definition import Protocol, hidden_namesake
from bci_online.session.run_settings import RunSettings
from bci_online.session.trigger_rule import leaves_time, limits_of, threshold_of
from bci_online.session.triggers import detector_off_warning
from bci_online.sources.base import SourceInfo

HEADINGS = ("Patient", "Side", "Protocol", "Limits", "EEG", "Cues", "Receivers")
# Each limit: its words, and 1 if a larger value lets more stimulation through, else -1.
_LIMITS = {
    "false_rate": ("share of trials with no effort that may trigger", 1),
    "threshold": ("probability needed", -1),
    "hold_s": ("seconds held", -1),
    "min_on_s": ("shortest trigger in seconds", 1),
    "max_on_s": ("longest trigger in seconds", 1),
    "rest_s": ("seconds of rest", -1),
}


@dataclass(frozen=True)
class Binding:
    """All that the operator confirms on arming. Two that differ cannot share one arming."""

    patient: str  # the ID; "" for none
    visit: str  # its key, so that the same patient on another day differs
    affected_side: str | None  # by the patient's record
    protocol: Protocol  # with the classes and limits that will really be used
    model: str | None  # None: the automatic one
    eeg: str
    cues: CuePlan
    outputs: OutputSettings
    warnings: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def of(
        cls, settings: RunSettings, info: SourceInfo, cues: CuePlan, outputs: OutputSettings
    ) -> "Binding":
        """Bind a run. InputError if it trains the affected hand, and no side is known."""
        protocol, visit = settings.resolved(), settings.visit
        identity = f" ({info.identity})" if info.identity not in ("", info.name) else ""
        origin = "" if info.origin == "live" else f", {info.origin}"
        return cls(
            visit.patient.id if visit else "",
            visit.key if visit else "",
            visit.patient.affected_side if visit else None,
            protocol,
            settings.decoding.model,
            f"{info.where}{identity}{origin}",
            cues,
            outputs,
            _warnings(settings, protocol, cues),
        )

    @property
    def needs_sound(self) -> bool:
        """Whether a patient may be stimulated who cannot see the cues."""
        return self.protocol.eyes_closed and not self.outputs.test_mode

    def difference(self, other: "Binding") -> str | None:
        """Name the first thing that differs, as "the patient"; None if nothing does."""
        ours, theirs = self._parts(), other._parts()
        return next((name for name in ours if ours[name] != theirs[name]), None)

    def rows(self) -> dict[str, str]:
        """Word each part for the operator, under each of `HEADINGS`."""
        mode = " (test mode)" * self.outputs.test_mode
        texts = (
            self.patient or "No patient",
            self._side(),
            self.protocol.title or self.protocol.name,
            self._limits(),
            self.eeg,
            str(self.cues),
            (", ".join(self.outputs.receivers) or "none chosen") + mode,
        )
        return dict(zip(HEADINGS, texts, strict=True))

    def event(self) -> dict[str, object]:
        """Return the fields of the recording's `binding` event. A recording names no patient."""
        rows = {name.casefold(): text for name, text in self.rows().items() if name != "Patient"}
        return {
            **rows,
            "limits": trigger_limits(self.protocol),
            "has_patient": bool(self.patient),
            "test_mode": self.outputs.test_mode,
            "warnings": self.warnings,
        }

    def _parts(self) -> dict[str, object]:
        return {
            "the patient": (self.patient, self.visit),
            "the side": (self.affected_side, self.protocol.trained_side),
            "the limits": trigger_limits(self.protocol),
            "the protocol": self.protocol,
            "the model": self.model,
            "the EEG stream": self.eeg,
            "the source of cues": self.cues,
            "the receivers": self.outputs,
        }

    def _side(self) -> str:
        cued = " and ".join(name.replace("_", " ") for name in self.protocol.tasks)
        return f"{cued} (affected side: {self.affected_side})" if self.affected_side else cued

    def _limits(self) -> str:
        protocol, limits = self.protocol, limits_of(self.protocol)
        if protocol.self_paced:
            return "commands only, and no triggers"
        rate = f"{100 * protocol.false_rate:g}% of trials with no effort may trigger"
        threshold = threshold_of(protocol)
        return "; ".join(
            [
                rate if protocol.effort_detector else "effort detector off",
                *([f"probability {threshold:g} or more"] if threshold else []),
                f"held {limits.hold_s:g} s",
                f"on for {limits.min_on_s:g} to {limits.max_on_s:g} s",
                f"then {limits.rest_s:g} s off",
            ]
        )


def trigger_limits(protocol: Protocol) -> dict[str, float]:
    """Return the limits in force, by their keys in a protocol. With no detector the rate is 1."""
    rate = protocol.false_rate if protocol.effort_detector else 1.0
    return {"false_rate": rate, "threshold": threshold_of(protocol), **vars(limits_of(protocol))}


def loosened(before: Mapping[str, object], now: Mapping[str, float]) -> list[str]:
    """Word each of `trigger_limits` that lets more through `now` than it did `before`."""
    return [
        f"{words} {now[key]:g}, was {old:g}"
        for key, (words, direction) in _LIMITS.items()
        if isinstance(old := before.get(key), int | float) and direction * (now[key] - old) > 0
    ]


def _warnings(settings: RunSettings, protocol: Protocol, cues: CuePlan) -> tuple[str, ...]:
    lines = [settings.side_warning(), detector_off_warning(protocol)]
    if cues.by_source and len(cues.routes) > 1 and not all(route.chosen for route in cues.routes):
        lines.append(
            "Whichever of these sources first sends a mapped marker will give the cues. "
            "To be sure of one, name it (--cues-from)."
        )
    if not protocol.self_paced:
        if looser := loosened(settings.earlier_limits, trigger_limits(protocol)):
            lines.append(f"Looser than in this patient's last armed run: {'; '.join(looser)}.")
        if not leaves_time(protocol):
            lines.append(
                "This protocol's feedback is too short for the hold and the shortest trigger, "
                "so its own cues never trigger."
            )
    if own := hidden_namesake(settings.protocol):
        lines.append(f"This is the built-in protocol, not your own {own.name}. Rename that file.")
    return tuple(filter(None, lines))
