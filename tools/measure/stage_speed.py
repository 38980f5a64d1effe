"""What the patient's scenes cost at 1920x1080, and how soon each decision is on the screen.

python -m tools.measure.stage_speed [--seconds 120]

First each scene plays a scripted success in the fullest garden, and the processor time of every
frame is taken. Then the slowest is shown by the real windows, in a run of `left-right` on simulated
EEG. That part needs a quiet computer; `--seconds 0` leaves it out.
"""

import argparse
import os
import tempfile
import time

import numpy as np

from bci_online.gui.display import application
from bci_online.gui.probes import run_window
from bci_online.gui.stage import demonstration
from bci_online.gui.stage.appearance import Appearance, save_appearance
from bci_online.gui.stage.garden import Garden
from bci_online.gui.stage.scene import prepare
from bci_online.gui.stage.tasks import TASKS
from bci_online.session.decoder_choice import warm_up
from bci_online.session.decoding import DecodingOptions
from bci_online.session.engine import Engine
from bci_online.session.protocol.definition import load_protocol
from bci_online.session.run_settings import RunSettings
from bci_online.sources.connect import open_source

TWO_FRAMES_MS = 2000 / 60


def frame_costs_ms(scene: str) -> list[float]:
    """Return the processor time of each frame of a successful trial, after the very first."""
    appearance, garden = Appearance(scene=scene), Garden(5000, 60)
    prepare(appearance, garden)
    screen = demonstration.Rehearsal(appearance, "left_hand", garden)
    screen.resize(1920, 1080)
    screen.show()
    application().processEvents()
    costs = []
    for seconds in np.arange(0, demonstration.TRIAL_S, 1 / 60):
        screen.seconds, began = float(seconds), time.thread_time()
        screen.repaint()
        costs.append(1000 * (time.thread_time() - began))
    screen.close()
    return costs


def latencies_ms(scene: str, seconds: float) -> list[float]:
    """Return the time from each decision of a run in real time to its paint."""
    save_appearance(None, Appearance(scene=scene))
    prepare(Appearance(scene=scene), Garden())  # as the application does when it is chosen
    settings = RunSettings(load_protocol("left-right"), trials=1000)
    warm_up(settings.protocol, DecodingOptions())
    with Engine(open_source("simulator")) as engine:
        engine.start_run(settings)
        engine.start()
        return [1000 * latency for latency in run_window(engine, seconds)]


def _summary(milliseconds: list[float]) -> str:
    median, worst = np.percentile(milliseconds, (50, 99))
    return f"median {median:.1f} ms, 99th percentile {worst:.1f} ms (of {len(milliseconds)})"


def main() -> None:
    """Print the figures. It uses a data folder of its own, and by default no real screen."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=120)
    seconds = parser.parse_args().seconds
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        os.environ["BCI_ONLINE_HOME"] = home
        application()
        costs = {scene: frame_costs_ms(scene) for scene in TASKS}
        for scene, each in costs.items():
            print(f"Processor time for a frame, {scene}: {_summary(each)}")
        if seconds:
            slowest = max(costs, key=lambda scene: float(np.mean(costs[scene])))
            print(f"Decision to paint, {slowest}: {_summary(latencies_ms(slowest, seconds))}")
            print(f"Two frames are {TWO_FRAMES_MS:.1f} ms.")


if __name__ == "__main__":
    main()
