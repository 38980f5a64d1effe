"""Works the application's windows as a user would."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QPushButton

from bci_online.gui.main_window import MainWindow
from tests.support.engine import PATIENCE, Given, HandSource, obeyed


class Operator:
    def __init__(self, qtbot):
        self.qtbot, self.window = qtbot, MainWindow()
        self.bridge, self.page = self.window.bridge, self.window.page
        self.window.resize(1366, 700)
        self.window.show()
        self.bridge.prepare()
        self.until(lambda: self.bridge.plan and self.window.isActiveWindow())

    @property
    def run(self):
        return self.bridge.state.run

    @property
    def dialog(self):
        self.until(lambda: self.dialogs)
        return self.dialogs[-1]

    @property
    def dialogs(self):
        return [dialog for dialog in self.window.findChildren(QDialog) if dialog.isVisible()]

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=1000 * PATIENCE)

    def reaches(self, page):
        self.until(lambda: self.window.current == page and not self.bridge.busy)
        return self.page(page)

    def error(self):
        self.until(self.window.banner.isVisible)
        line = self.window.banner.text()
        assert "\n" not in line and "Unexpected" not in line
        return line

    def press(self, text, within=None):
        """Click the one button in view whose text starts so, once it is enabled."""
        buttons = (within or self.window).findChildren(QPushButton)
        (found,) = (
            b for b in buttons if b.isVisible() and b.text().replace("&", "").startswith(text)
        )
        self.until(found.isEnabled)
        self.qtbot.mouseClick(found, Qt.MouseButton.LeftButton)

    def key(self, key, modifier=Qt.KeyboardModifier.NoModifier):
        self.qtbot.keyClick(self.window.focusWidget() or self.window, key, modifier)

    def open_file(self, path):
        page = self.reaches("source")
        page.kinds.setCurrentRow(2)
        page.file.path.setText(str(path))
        page.file.path.editingFinished.emit()
        return page.file

    def choose_stream(self, name):
        page = self.reaches("source")
        streams = page.lsl.streams
        self.until(lambda: streams.findItems(name, Qt.MatchFlag.MatchStartsWith))
        streams.setCurrentItem(streams.findItems(name, Qt.MatchFlag.MatchStartsWith)[0])
        return page

    def plug_in(self, spec="lsl:by hand", **options):
        """Connect a source that the test plays by hand."""
        self.source = HandSource(**options)
        self.bridge.connect_to(Given(spec, source=self.source), lambda: self.window.go("signal"))
        self.reaches("signal")
        return self.source

    def start(self, protocol, **plan):
        self.bridge.choose(protocol=protocol, **plan)
        self.bridge.start()
        page = self.reaches("run")
        self.play(0.1)
        return page

    def play(self, seconds):
        obeyed(self.bridge.engine)
        self.source.play(seconds)
        self.until(lambda: self.bridge.state is self.bridge.engine.state)

    def play_until(self, condition):
        for _ in range(1000):
            if condition():
                return
            self.play(0.25)
        raise AssertionError("it never happened")

    def stop(self):
        self.key(Qt.Key.Key_Escape)
        return self.reaches("result")

    def leave(self):
        for dialog in self.dialogs:
            dialog.reject()
        self.window.close()
        self.bridge.close()
        self.window.deleteLater()
