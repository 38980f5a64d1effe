"""When the outputs may be armed, and the changes that disarm them. docs/safety.md has the why."""

from bci_online.outputs.gate import Gate
from bci_online.outputs.interlock import LEASE_S
from bci_online.session.binding import Binding
from bci_online.sources.base import Chunk, SourceInfo
from calibration_free.errors import InputError

NO_SOUND = "the sound stopped working"


class Arming:
    """The gate, and what it is bound to. Any thread may call it; only `arm` waits.

    Args:
        attended: whether runs need signs of life from an operator, by `gate.operator_seen`.
    """

    def __init__(self, attended: bool) -> None:
        self.gate, self.attended = Gate(), attended
        self._binding: Binding | None = None
        self._bound_by = 0  # the number of the gate's arming
        self._sound_works = False

    @property
    def binding(self) -> Binding | None:
        """What the outputs are armed for; None while they are not, or only for a wiring check."""
        state = self.gate.state
        return self._binding if state.armed and state.armings == self._bound_by else None

    def arm(self, binding: Binding, info: SourceInfo, shown: Binding | None = None) -> None:
        """Arm for this binding alone. InputError says why not, and leaves the outputs off.

        `shown` is what the operator confirmed, if anyone was asked.
        """
        self.gate.disarm()
        if shown and (changed := shown.difference(binding)):
            raise InputError(f"Nothing was armed, because {changed} changed. Check it again.")
        if binding.needs_sound and not self._sound_works:
            raise InputError(
                "This protocol is done with closed eyes, and there is no sound to guide the "
                "patient. Use the application's window with a working loudspeaker, or choose test "
                "mode (--test-mode) with nobody attached."
            )
        if (warning := burst_warning(info)) and not binding.protocol.self_paced:
            raise InputError(warning)
        self._binding, self._bound_by = binding, self.gate.state.armings + 1
        try:
            self.gate.arm(binding.outputs, info.origin)
        except Exception:
            self._binding = None
            raise
        self.set_sound(self._sound_works)  # it may have failed while the ports were opening

    def verify(self, now: Binding | None) -> None:
        """Disarm unless the outputs are bound to just this. None is a run that cannot start."""
        if not self.gate.state.armed:
            return
        bound = self.binding
        changed = bound.difference(now) if bound and now else "the protocol"
        if changed:
            self.gate.disarm(f"{changed} changed")

    def follow_source(self, chunk: Chunk) -> None:
        """Disarm if the EEG, or a marker stream that is bound, was connected afresh."""
        binding = self.binding
        if chunk.reconnected or (binding and set(chunk.rejoined) & set(binding.cues.routes)):
            self.gate.disarm("the source was connected afresh")

    def set_sound(self, works: bool) -> None:
        """Take the state of the loudspeaker. Losing it disarms a run with closed eyes."""
        self._sound_works = works
        if not works and (binding := self.binding) and binding.needs_sound:
            self.gate.disarm(NO_SOUND)


def burst_warning(info: SourceInfo) -> str:
    """Return why EEG that comes in such long bursts cannot hold a trigger; "" if it can."""
    if info.burst_s <= LEASE_S:
        return ""
    needs = f"A trigger needs EEG at least every {1000 * LEASE_S:.0f} ms."
    return f"{needs} {info.burst_advice or f'This comes every {1000 * info.burst_s:.0f} ms.'}"
