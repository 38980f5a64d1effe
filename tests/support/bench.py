"""A whole rig on a clock that the test drives, with a scripted decoder, judged at the receiver."""

import threading

import numpy as np

from bci_online.outputs import gate
from bci_online.outputs.receiver import Receiver
from bci_online.outputs.settings import OutputSettings
from bci_online.session import decoder_choice, reader, run, timing
from bci_online.session.controller import Controller
from bci_online.session.decoder_choice import DecoderSetup
from calibration_free.stream import Step, Trial
from tests.support.engine import PATIENCE, Given, HandSource, Recorded, obeyed, result_of

STEP = 1 / 16
WIRING = OutputSettings(udp="127.0.0.1:9")  # never opened: the bench is the only sink
STRONG = 9.0


class ScriptedDecoder:
    """Gives a step for each chunk, with the bench's `effort` and `probability` for every class."""

    samples_to_next_step, quality, skip_windows = 8, None, False

    def __init__(self, bench, classes):
        self._bench, self.classes, self._cues = bench, classes, []
        self.rests, self.excluded, self.breaks, self.onsets = {}, {}, [], []

    def push(self, data, times):
        bench, time = self._bench, float(times[-1])
        if bench.effort is None:
            return [Step(time, None, "artifact")]
        probabilities = np.full(len(self.classes), bench.probability)
        if bench.steering:
            probabilities = np.array([0.99, 0.01])
        results = [Step(time, probabilities, "", dict.fromkeys(self.classes, bench.effort), 5.0)]
        for onset, cue in self._cues:
            side = bench.sidedness * (1 if cue == "right_hand" else -1)
            results.append(Trial(onset, cue, cue, probabilities, side=side))
        self._cues = []
        return results

    def cue(self, onset, label, interval=None):
        (self._cues if label in self.classes else self.onsets).append((onset, label))

    def rest(self, start, stop, catch):
        self.rests[start] = stop, catch

    def exclude(self, start, stop):
        self.excluded[start] = stop

    def mark_break(self, time):
        self.breaks.append(time)

    def learn(self):
        pass

    def finish(self):
        return []


class Bench:
    """The real controller, engine and gate. Time passes only in `play` and `wait`."""

    name = "bench"

    def __init__(self, monkeypatch):
        self.clock, self.frozen, self.steering = 1000.0, False, False
        self.effort, self.probability, self.sidedness = STRONG, 0.9, 0.0
        self.messages, self.switches = [], []  # (clock, text), and (clock, the receiver's `on`)
        self._receiver, self._sent, self._heard = Receiver(), "off", threading.Condition()
        self._beat = 0.0  # the clock at the newest heartbeat
        for module in (gate, reader, timing):
            monkeypatch.setattr(module, "perf_counter", lambda: self.clock)
        monkeypatch.setattr(gate, "sleep", lambda _: None)
        monkeypatch.setattr(gate.Gate.__init__, "__defaults__", (lambda *_: [self],))
        monkeypatch.setattr(decoder_choice, "warm_up", lambda *_: None)
        monkeypatch.setattr(run, "choose_decoder", self._choose_decoder)
        self.controller = Controller(windows=False, cued_adapt="align")

    @property
    def engine(self):
        return self.controller.engine

    @property
    def run(self):
        return self.engine.state.run

    @property
    def outputs(self):
        return self.engine.arming.gate.state

    @property
    def pulses(self):
        """(class, on, off) of each stimulation that the receiver has finished."""
        pairs = zip(self.switches[::2], self.switches[1::2], strict=False)
        return [(name, on, off) for (on, name), (off, _) in pairs]

    def connect(self, events=None, **options):
        self.source = HandSource(**options)
        self.controller.connect(Given("lsl:by hand", events=events or {}, source=self.source))
        self.engine.start()
        return self.source

    def arm(self, wiring=WIRING):
        self.controller.arm(wiring, self.controller.stops)

    def start(self, protocol=None, armed=False, **plan):
        if protocol:
            self.controller.choose(protocol=protocol, **plan)
        if self.engine is None:
            self.connect()
        if armed:
            self.arm()
        self.controller.start(self.controller.stops)
        self.play(STEP)

    def play(self, seconds):
        obeyed(self.engine)
        for _ in range(round(seconds / STEP)):
            self._tick(STEP)
            self.source.play(STEP)
            self._settle()

    def play_until(self, condition):
        for _ in range(4000):
            if condition():
                return
            self.play(STEP)
        raise AssertionError("it never happened")

    def reach(self, phase):
        self.play_until(lambda: self.run.scene.phase == phase)

    def stimulate(self):
        self.play_until(lambda: self._receiver.on)

    def wait(self, seconds):
        """Let time pass with no EEG, and return once the gate's thread has seen it."""
        for _ in range(round(seconds / 0.05)):
            self._tick(0.0501)
            self._settle()

    def finish(self, stop=True):
        """Stop the run, or play it to its end. Return its result and its recording."""
        if stop:
            self.engine.stop_run()
        else:
            self.play_until(lambda: self.run is None or self.engine._runs.run is None)
        result = result_of(self.engine)
        return result, Recorded(result.recording)

    def send(self, kind, value, mode):
        with self._heard:
            self.messages.append((self.clock, f"{kind} {value} {mode}"))
            before = self._receiver.on
            self._receiver.push(self.clock, self.messages[-1][1])
            if self._receiver.on != before:
                self.switches.append((self.clock, self._receiver.on))
            self._sent = value if kind == "trigger" else self._sent
            self._beat = self.clock if kind == "heartbeat" else self._beat
            self._heard.notify_all()

    def close(self):
        """As a sink."""

    def _tick(self, seconds):
        with self.engine.arming.gate._changed:  # or its thread could find the sign overdue
            self.clock += seconds
            if not self.frozen:
                self.controller.operator_seen()

    def _settle(self):
        """Wait until the gate's thread has had its turn, and the receiver knows the outcome."""

        def settled():
            outputs = self.outputs
            watched = not outputs.armed or self.clock - self._beat < gate.HEARTBEAT_S
            return watched and self._sent == (outputs.on or "off")

        with self.engine.arming.gate._changing():
            pass  # which wakes that thread
        with self._heard:
            assert self._heard.wait_for(settled, PATIENCE)

    def _choose_decoder(self, protocol, *_):
        self.decoder = ScriptedDecoder(self, protocol.classes)
        return DecoderSetup("script", "align", self.decoder, (0.5, 4.0), None, False)
