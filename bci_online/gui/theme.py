"""Colours and type. The hues are Okabe and Ito's, and no state is told by colour alone."""

from PyQt6.QtGui import QColor, QFont, QPalette
from PyQt6.QtWidgets import QApplication

# The operator's window.
PAGE = "#f4f6f8"
CARD = "#ffffff"
LINE = "#d3dae1"
TEXT = "#1b2733"
MUTED = "#566471"
ACCENT = "#0067a3"
ACCENT_PALE = "#e2f0f9"
GOOD = "#00785a"
GOOD_PALE = "#e0f3ed"
WARNING = "#e69f00"
WARNING_PALE = "#fdf1d3"
BAD = "#b84300"
BAD_PALE = "#fce8dc"
TRACE = "#2d4a63"

# The participant's window is dark, to be easy on the eyes for an hour.
STAGE = "#141b22"
STAGE_TRACK = "#2b3743"
STAGE_MUTED = "#93a3b2"
STAGE_TEXT = "#f2f5f7"
STAGE_LEFT = "#56b4e9"
STAGE_RIGHT = "#e69f00"
STAGE_ACTIVE = "#2fc49a"
STAGE_EFFORT = "#ffd766"
STAGE_PANEL = "#d9141b22"  # behind words on a picture

BASE_PX = 16

_STYLE = f"""
QLabel[role=title] {{ font-size: 26px; font-weight: 600; }}
QLabel[role=heading] {{ font-size: 18px; font-weight: 600; }}
QLabel[role=figure] {{ font-size: 40px; font-weight: 600; }}
QLabel[role=muted] {{ color: {MUTED}; font-size: 15px; }}
QLabel[role=info], QLabel[role=good], QLabel[role=warning], QLabel[role=error] {{
    padding: 7px 12px; border-radius: 6px; }}
QLabel[role=info] {{ background: {ACCENT_PALE}; }}
QLabel[role=good] {{ background: {GOOD_PALE}; }}
QLabel[role=warning] {{ background: {WARNING_PALE}; }}
QLabel[role=error] {{ background: {BAD_PALE}; color: #702900; }}
QFrame[role=card] {{ background: {CARD}; border: 1px solid {LINE}; border-radius: 10px; }}
QFrame[role=bar] {{ background: {CARD}; border-bottom: 1px solid {LINE}; }}
QPushButton {{ background: {CARD}; border: 1px solid #9aa7b3; border-radius: 6px;
    padding: 8px 16px; outline: none; }}
QPushButton:hover, QPushButton:checked {{ background: {ACCENT_PALE}; }}
QPushButton[role=primary], QPushButton[role=danger] {{ color: white; font-weight: 600; }}
QPushButton[role=primary] {{ background: {ACCENT}; border-color: {ACCENT}; }}
QPushButton[role=danger] {{ background: {BAD}; border-color: {BAD}; }}
QPushButton[role=armed] {{ background: {WARNING}; border-color: {WARNING}; }}
QPushButton:disabled {{ background: {PAGE}; color: #87939e; border-color: {LINE}; }}
QPushButton[role=tab] {{ background: transparent; border-color: transparent; padding: 8px 13px; }}
QPushButton[role=tab]:checked {{ background: {ACCENT_PALE}; color: {ACCENT}; }}
QPushButton:focus {{ border: 3px solid {TEXT}; padding: 6px 10px; }}
QLineEdit, QPlainTextEdit, QTextEdit, QListView, QTreeView, QTableView {{
    background: {CARD}; border: 1px solid #9aa7b3; border-radius: 6px; }}
QLineEdit {{ padding: 5px 8px; }}
QLineEdit:focus, QPlainTextEdit:focus, QTextEdit:focus, QListView:focus, QTreeView:focus,
QTableView:focus {{ border: 2px solid {ACCENT}; }}
QComboBox, QAbstractSpinBox {{ min-height: 30px; }}
QListWidget {{ outline: none; }}
QListWidget::item {{ padding: 8px; }}
QListWidget::item:selected {{ background: {ACCENT}; color: white; }}
QHeaderView::section {{ background: {PAGE}; color: {MUTED}; border: none; padding: 6px;
    border-bottom: 1px solid {LINE}; }}
QTabBar::tab {{ padding: 8px 18px; border: none; border-bottom: 3px solid transparent; }}
QTabBar::tab:selected {{ color: {ACCENT}; background: {ACCENT_PALE}; border-color: {ACCENT}; }}
QCheckBox::indicator {{ width: 20px; height: 20px; }}
QSlider {{ min-height: 30px; }}
QProgressBar {{ background: {LINE}; border: none; border-radius: 4px; max-height: 8px; }}
QProgressBar::chunk {{ background: {ACCENT}; border-radius: 4px; }}
QScrollArea {{ border: none; }}
"""


def font(pixels: float, bold: bool = False) -> QFont:
    """Return the application's typeface at a height in pixels, or in a painter's units."""
    chosen = QApplication.font()
    chosen.setPixelSize(max(1, round(pixels)))
    chosen.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    return chosen


def apply(app: QApplication) -> None:
    """Give the application one look on every platform, whatever its dark mode."""
    if app.styleSheet() == _STYLE:
        return
    app.setStyle("Fusion")
    palette = QPalette(QColor(CARD), QColor(PAGE))
    role = QPalette.ColorRole
    for part, colour in {
        role.WindowText: TEXT,
        role.Text: TEXT,
        role.ButtonText: TEXT,
        role.Base: CARD,
        role.AlternateBase: PAGE,
        role.Highlight: ACCENT,
        role.HighlightedText: CARD,
        role.PlaceholderText: MUTED,
        role.Link: ACCENT,
    }.items():
        palette.setColor(part, QColor(colour))
    for part in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, part, QColor("#87939e"))
    app.setPalette(palette)
    app.setFont(font(BASE_PX))
    app.setStyleSheet(_STYLE)
