"""Tells in the terminal how a run is going."""

import re
import sys
from dataclasses import replace

from bci_online.session.state import RunState, State
from calibration_free.signal.quality import Quality, Status

QUALITY_EVERY_S = 15.0


class Printer:
    """Prints what has changed since the last state."""

    def __init__(self, state: State) -> None:
        self._warned: set[str] = set()
        self._fault = ""
        self._scene = self._trials = self._commands = 0
        self._armed = False
        self._named: set[tuple[str, Status]] = set()
        self._next_check_s = 3.0
        info, run = state.source, state.run
        label = f"{state.label}: " if state.label else ""
        speed = f", at {info.speed:g} times real time" if info.speed != 1 else ""
        print(f"{label}{info.name}, {len(info.channels)} channels at {info.sfreq:g} Hz{speed}.")
        if run:
            print(f"Protocol {run.protocol.name}, model {run.model or 'none'}.", flush=True)

    def show(self, state: State) -> None:
        shown = state.run or state.result
        warnings = [*state.source.warnings, *(shown.notices if shown else ())]
        if state.quality and state.run and state.run.elapsed_s > self._next_check_s:
            self._next_check_s = state.run.elapsed_s + QUALITY_EVERY_S
            warnings += self._new_problems(state.quality)
        self._warn([*warnings, state.outputs.error if state.run else None])
        fault = re.sub(r"\d+", "", state.fault or "")  # a measured rate wavers: it is one fault
        if state.run and fault != self._fault and state.link != "ended":
            self._fault = fault
            print(f"warning: {state.fault}" if state.fault else "Data is back.", file=sys.stderr)
        if state.outputs.armed != self._armed:
            self._armed, mode = state.outputs.armed, " in TEST MODE" * state.outputs.test_mode
            print(f"Outputs are armed{mode}." if self._armed else "Outputs are off.")
        for trial in shown.trials[self._trials :] if shown else ():
            self._trials += 1
            outcome = f"decoded {trial.decision}" if trial.decision else f"({trial.reason})"
            print(f"Trial {self._trials}: cued {trial.cue}, {outcome}")
        if state.run:
            self._show_run(state.run, for_a_person=state.source.origin == "live")
        sys.stdout.flush()

    def _show_run(self, run: RunState, for_a_person: bool) -> None:
        scene = run.scene
        if scene.number != self._scene:
            self._scene = scene.number
            relaxing = scene.phase == "relax" and not scene.onset
            asks = relaxing or scene.phase in ("baseline", "cue")
            if scene.phase == "paused" or (for_a_person and asks):
                print(f"> {scene.text}")
        if run.command and run.command.number != self._commands:
            self._commands = run.command.number
            print(f"Command {self._commands}: {run.command.side}")

    def _new_problems(self, quality: Quality) -> list[str]:
        """Name each fault of a channel once, however it comes and goes; mild kinds once in all."""
        found = list(zip(quality.channels, quality.status, strict=True))
        new = tuple(Status.GOOD if pair in self._named else pair[1] for pair in found)
        self._named.update(found)
        for kind in {Status.MAINS, Status.BRIDGED} & set(new):  # these cost no channel
            self._named.update((name, kind) for name in quality.channels)
        return replace(quality, status=new).problems()

    def _warn(self, lines: list[str | None]) -> None:
        for line in lines:
            if line and line not in self._warned:
                self._warned.add(line)
                print(f"warning: {line}", file=sys.stderr)
