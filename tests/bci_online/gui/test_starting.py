import json
import os
import subprocess
import sys
import threading

import pytest
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

from bci_online.cli import main
from bci_online.gui.display import missing_library
from bci_online.gui.main_window import MainWindow
from bci_online.records.store.locks import claim_application
from tests.support.engine import UdpReceiver

linux = pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")


def python(*arguments, cwd=None, **changes):
    environment = {k: v for k, v in (os.environ | changes).items() if v is not None}
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, env=environment, cwd=cwd, capture_output=True, text=True, timeout=200
    )


def one_line(done):
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    return line


@linux
def test_no_display_is_one_line():
    done = python("-m", "bci_online", QT_QPA_PLATFORM=None, DISPLAY=None, WAYLAND_DISPLAY=None)
    assert "--headless" in one_line(done)


def test_a_platform_that_will_not_start_is_one_line_not_an_abort():
    assert "--headless" in one_line(python("-m", "bci_online", QT_QPA_PLATFORM="none-such"))


def test_a_missing_qt_library_names_its_package(tmp_path):
    (tmp_path / "PyQt6.py").write_text(
        "raise ImportError('libEGL.so.1: cannot open shared object')"
    )
    assert "apt install libegl1" in one_line(python("-m", "bci_online", PYTHONPATH=str(tmp_path)))


@pytest.mark.parametrize(
    ("library", "package"),
    [
        ("libxcb-cursor.so.0", "libxcb-cursor0"),
        ("libdbus-1.so.3", "libdbus-1-3"),
        ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0"),
        ("libglib-2.0.so.0", "libglib2.0-0"),
    ],
)
def test_libraries_are_named_as_debian_packs_them(library, package):
    assert f"install {package})" in missing_library(OSError(f"{library}: cannot open"))


def test_a_second_copy_is_refused():
    claim_application()
    assert "Another copy" in one_line(python("-m", "bci_online"))


def test_the_first_window_waits_for_no_heavy_library():
    code = "import sys, bci_online.gui.main_window, bci_online.gui.app; print(*sys.modules)"
    loaded = set(python("-c", code).stdout.split())
    assert "PyQt6" in loaded and not loaded & {
        "scipy",
        "numba",
        "mne",
        "torch",
        "pyqtgraph",
        "pylsl",
    }


TWO_MONITORS = """
from bci_online.gui.display import application
app = application()
from bci_online.gui.main_window import MainWindow
window = MainWindow()
window.show()
page = window.page("run")
page.full_screen.click()
app.processEvents()
print(window.screen().name(), page.participant.screen().name(), page.participant.width())
"""


def test_the_participant_window_fills_the_second_monitor(tmp_path):
    screens = [
        {"name": name, "x": x, "y": 0, "width": width, "height": 1080}
        for name, x, width in (("desk", 0, 1600), ("chair", 1600, 1920))
    ]
    (tmp_path / "screens.json").write_text(json.dumps({"screens": screens}))
    platform = "offscreen:configfile=screens.json"
    done = python(
        "-c",
        TWO_MONITORS,
        cwd=tmp_path,
        QT_QPA_PLATFORM=platform,
        PYTHONPATH=os.pathsep.join(sys.path),
    )
    assert done.stdout.split() == ["desk", "chair", "1920"], done.stderr


def launched(arguments, step):
    """Run a command, calling `step(window)` until it returns true."""

    def look():
        shown = (w for w in QApplication.topLevelWidgets() if isinstance(w, MainWindow))
        window = next((w for w in shown if w.isVisible()), None)
        if window and step(window):
            window.close()

    timer = QTimer()
    timer.timeout.connect(look)
    timer.start(20)
    try:
        return main(arguments)
    finally:
        timer.stop()


def test_the_demo_runs_by_itself(qapp):
    results = []

    def step(window):
        if window.current == "result":
            results.append(window.page("result").result)
        return results or window.banner.isVisible()

    assert launched(["demo", "--trials", "2", "--speed", "20"], step) == 0
    assert len(results[0].trials) == 2 and results[0].origin == "simulated"


def test_an_uncaught_error_in_any_thread_is_shown_and_disarms(qapp):
    seen, thread = [], threading.Thread(target=lambda: 1 / 0)

    def step(window):
        armed = window.bridge.state and window.bridge.state.outputs.armed
        if armed and window.bridge.running and not window.bridge.busy and thread.ident is None:
            thread.start()
        seen.append(window.banner.text())
        return seen[-1] and not armed

    with UdpReceiver() as receiver:
        outputs = ["--arm", f"udp:{receiver.address}", "--test-mode"]
        launched(["run", "--source", "simulator", "--protocol", "free", *outputs], step)
    assert "ZeroDivisionError" in seen[-1]
