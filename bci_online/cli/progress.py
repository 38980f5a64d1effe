"""Tells in the terminal how a run is going."""

import re
import sys
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from bci_online.session.binding import Binding
from bci_online.session.result import NO_PATIENT
from bci_online.session.self_paced.board_trials import BoardState
from bci_online.session.state import RunState, State
from calibration_free.control.proof import TWO_HANDS
from calibration_free.signal.quality import Quality, Status

if TYPE_CHECKING:
    from bci_online.session.patient.visits import Visit

QUALITY_EVERY_S = 15.0


def _board_line(board: BoardState) -> str:
    """Word the phase that has just begun, so that the board can be used in a terminal."""
    if board.phase == "outcome" and (outcome := board.outcome):
        words = {"none": "No choice", "undo": "Undone", "opened": "Opened", "back": "Back"}
        phrase = f": {outcome.item.label}" if outcome.item else "."
        return words.get(outcome.kind, "Choice") + phrase
    if board.phase == "imagine":
        return f"> Now: {board.cue.replace('_', ' ')}" if board.cue else "> Now"
    if board.cue:
        return "> Relax. Practice trials must show control before anything can be chosen."
    marked, others = (
        ", ".join(item.label for i, item in enumerate(board.items) if (i in board.marked) == wanted)
        for wanted in (True, False)
    )
    if board.mode == TWO_HANDS:
        return f"> Relax. Left hand: {marked} | Right hand: {others}"
    return f"> Relax. Then imagine the movement if you mean: {marked}"


class Printer:
    """Prints what a run is and what its outputs are bound to, and then each change."""

    def __init__(self, state: State, visit: "Visit | None", binding: Binding | None) -> None:
        self._warned: set[str] = set()
        self._noticed: set[str] = set()
        self._fault = ""
        self._scene = self._trials = self._commands = 0
        self._board_phase = -1
        self._armed = False
        self._named: set[tuple[str, Status]] = set()
        self._next_check_s = 3.0
        info, run = state.source, state.run
        label = f"{state.label}: " if state.label else ""
        speed = f", at {info.speed:g} times real time" if info.speed != 1 else ""
        print(f"{label}{info.name}, {len(info.channels)} channels at {info.sfreq:g} Hz{speed}.")
        if run:
            print(f"Protocol {run.protocol.name}, model {run.model or 'none'}.")
        if visit is None and info.origin == "live":
            print(NO_PATIENT)
        for note in visit.adverse_events if visit else ():
            self._warn([f"{note.title}, noted earlier: {' '.join(note.text.split())}"])
        if binding:
            print("Arming binds this run to:")
            for heading, text in binding.rows().items():
                print(f"  {heading}: {text}")
            self._warn(binding.warnings)
        sys.stdout.flush()

    def show(self, state: State) -> None:
        """Print what is new in `state`: trials and cues to stdout, and warnings to stderr."""
        shown = state.run or state.result
        notices = shown.notices if shown else ()
        warnings = [*state.source.warnings, *(self._new_notices(notices) if state.run else notices)]
        if state.quality and state.run and state.run.elapsed_s > self._next_check_s:
            self._next_check_s = state.run.elapsed_s + QUALITY_EVERY_S
            warnings += self._new_problems(state.quality)
        self._warn(warnings)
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
            asks = scene.phase in ("baseline", "relax", "cue")
            if scene.phase == "paused" or (for_a_person and asks):
                print(f"> {scene.text}")
        if run.command and run.command.number != self._commands:
            self._commands = run.command.number
            print(f"Command {self._commands}: {run.command.side}")
        if run.board and run.board.number != self._board_phase:
            self._board_phase = run.board.number
            print(_board_line(run.board))

    def _new_problems(self, quality: Quality) -> list[str]:
        """Name each fault of a channel once, however it comes and goes; mild kinds once in all."""
        found = list(zip(quality.channels, quality.status, strict=True))
        new = tuple(Status.GOOD if pair in self._named else pair[1] for pair in found)
        self._named.update(found)
        for kind in {Status.MAINS, Status.BRIDGED} & set(new):  # these cost no channel
            self._named.update((name, kind) for name in quality.channels)
        return replace(quality, status=new).problems()

    def _warn(self, lines: Iterable[str]) -> None:
        for line in lines:
            if line not in self._warned:
                self._warned.add(line)
                print(f"warning: {line}", file=sys.stderr)

    def _new_notices(self, notices: Iterable[str]) -> list[str]:
        """Leave out a notice that has only counted on. The result gives its last count."""
        kinds = {re.sub(r"\b\d+\b", "", line): line for line in notices}
        new = [line for kind, line in kinds.items() if kind not in self._noticed]
        self._noticed.update(kinds)
        return new
