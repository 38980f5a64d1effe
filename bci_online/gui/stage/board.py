"""The choice board as the participant sees it: cards that are dealt, and grow."""

import math

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter

from bci_online.gui import theme
from bci_online.gui.canvas import Glide, around, block, pen, placed, side_colour, write
from bci_online.gui.stage import figures
from bci_online.gui.stage.scene import HANDS
from bci_online.gui.stage.symbols import draw_symbol
from bci_online.session.self_paced.board import UNDO
from bci_online.session.self_paced.board_trials import BoardState
from bci_online.session.self_paced.menu import Item
from bci_online.translations import tr, tr_wording
from calibration_free.control.proof import TWO_HANDS

_GROUPS = QRectF(-680, -330, 590, 640), QRectF(90, -330, 590, 640)
_ROW = QRectF(-680, -330, 1360, 520)  # for one switch
_CARD = 300  # its side at the size 1
_LARGEST_CELL = 400
_SMALLEST = 0.86  # of its cell, for a choice with no evidence


def item_words(item: Item) -> str:
    """Return an item's label in the language in use, if it is one of ours."""
    return tr(UNDO.label) if item is UNDO else tr_wording(item.label, "menu")


def instruction(board: BoardState) -> str:
    """Return what the participant is to do, or what has just happened, in their language."""
    if board.phase == "outcome":
        return _outcome_words(board)
    if board.cue and board.phase == "look":
        return tr("First some practice, so that the board can trust your signal.")
    if board.cue:
        return {
            "left_hand": tr("Imagine your left hand"),
            "right_hand": tr("Imagine your right hand"),
        }.get(board.cue, tr("Please relax."))
    if board.passed_over and board.phase == "look":
        return tr("No clear effort was seen, so nothing was added. Relax.")
    if board.mode != TWO_HANDS:
        if board.phase == "look":
            return tr("Relax. Is the framed picture yours?")
        return tr("If it is yours, imagine the movement now. If not, rest.")
    if board.phase == "look":
        return tr("Relax, and find your choice.")
    return tr("Look at the centre. Imagine the hand on the side of your choice.")


class Cards:
    """Where each of the board's cards is, on its way to where the newest deal has put it."""

    def __init__(self) -> None:
        self._items: tuple[Item, ...] = ()
        self._glides: list[tuple[Glide, Glide, Glide]] = []  # x, y and size
        self._dealt: object = None

    @property
    def moving(self) -> bool:
        """Whether another frame would look different."""
        return any(glide.moving for card in self._glides for glide in card)

    def follow(self, board: BoardState) -> None:
        """Send each card to its place, at the size that its evidence gives it."""
        if (dealt := (board.items, board.marked, board.growth, board.mode)) == self._dealt:
            return
        fresh, self._items, self._dealt = board.items != self._items, board.items, dealt
        if fresh:
            self._glides = [(Glide(0.16), Glide(0.16), Glide(0.2)) for _ in board.items]
        for card, target in zip(self._glides, _places(board), strict=True):
            for glide, value in zip(card, target, strict=True):
                (glide.jump if fresh else glide.aim)(value)

    def draw(self, painter: QPainter, board: BoardState) -> None:
        """Draw the cards, the likeliest on top."""
        for index in sorted(range(len(self._items)), key=board.growth.__getitem__):
            lit = board.mode != TWO_HANDS and index in board.marked
            with placed(painter, *(glide.value for glide in self._glides[index])):
                painter.setOpacity(1 if lit or board.mode == TWO_HANDS else 0.5)
                _card(painter, self._items[index], board.growth[index], lit)


def draw(painter: QPainter, board: BoardState, cards: Cards) -> None:
    """Draw the board's present phase."""
    if board.phase == "outcome" and board.outcome and board.outcome.kind != "back":
        _outcome(painter, board)
        return
    if board.cue:
        _practice(painter, board)
    else:
        _heading(painter, board)
        if board.mode == TWO_HANDS:
            _groups(painter, board)
        cards.draw(painter, board)
        _timer(painter, board, 0 if board.mode == TWO_HANDS else 290, 130)
    write(painter, instruction(board), around(0, 430, 1340, 110), 44, bold=board.phase == "imagine")


def _places(board: BoardState) -> list[tuple[float, float, float]]:
    """Return each card's centre and size."""
    everything = range(len(board.items))
    groups = [(_ROW, list(everything))]
    if board.mode == TWO_HANDS:
        right = [index for index in everything if index not in board.marked]
        groups = list(zip(_GROUPS, (sorted(board.marked), right), strict=True))
    places = {}
    for area, members in groups:
        area, count = area.adjusted(10, 10, -10, -10), len(members)
        cell, columns = max(
            (min(area.width() / c, area.height() / math.ceil(count / c), _LARGEST_CELL), c)
            for c in range(1, count + 1)
        )
        rows = math.ceil(count / columns)
        for place, index in enumerate(members):
            line, column = divmod(place, columns)
            in_line = min(columns, count - line * columns)
            x = area.center().x() + (column - (in_line - 1) / 2) * cell
            y = area.center().y() + (line - (rows - 1) / 2) * cell
            places[index] = x, y, cell
    # One size for both groups, so that only evidence makes a card larger than another.
    cell = min(cell for _, _, cell in places.values())
    sizes = [cell / _CARD * (_SMALLEST + 0.4 * growth) for growth in board.growth]
    return [(*places[index][:2], sizes[index]) for index in everything]


def _card(painter: QPainter, item: Item, growth: float, lit: bool) -> None:
    box = around(0, 0, _CARD, _CARD)
    painter.setBrush(QColor("#37475a"))
    painter.setPen(pen(theme.STAGE_TEXT, 14) if lit else pen("#37475a", 1))
    painter.drawRoundedRect(box, 28, 28)
    draw_symbol(painter, item.picture, around(0, -52, 160, 160), item_words(item))
    write(painter, item_words(item), around(0, 76, _CARD - 20, 92), 44, bold=True)
    if growth > 0.01:
        block(painter, theme.STAGE, QRectF(-120, 124, 240, 14), 7)
        block(painter, theme.STAGE_EFFORT, QRectF(-120, 124, 240 * growth, 14), 7)


def _groups(painter: QPainter, board: BoardState) -> None:
    for area, hand in zip(_GROUPS, HANDS, strict=True):
        painter.setPen(pen(side_colour(hand), 6))
        painter.setBrush(QColor("#1a232d"))
        painter.drawRoundedRect(area, 28, 28)
        badge = around(area.center().x(), area.bottom() + 8, 110, 110)
        block(painter, theme.STAGE, badge, 30)
        figures.icon(painter, hand, badge)


def _heading(painter: QPainter, board: BoardState) -> None:
    words = " / ".join(map(item_words, board.path))
    if board.said and not words:
        words = f"“{item_words(board.said)}”"
    write(painter, words, around(0, -385, 1300, 80), 52, theme.STAGE_ACTIVE, bold=True)


def _timer(painter: QPainter, board: BoardState, y: float, size: float) -> None:
    """A moon for rest; for the trial, a ring that runs down about a cross."""
    if board.phase != "imagine":
        with placed(painter, 0, y, size / 200):
            figures.sign(painter, "rest", 0, 0)
        return
    ring = around(0, y, size, size)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for colour, share in ((theme.STAGE_TRACK, 1.0), (theme.STAGE_ACTIVE, 1 - board.progress)):
        painter.setPen(pen(colour, 14))
        painter.drawArc(ring, 90 * 16, round(360 * 16 * share))
    if not board.cue:
        with placed(painter, 0, y, 0.45):
            figures.cross(painter)


def _practice(painter: QPainter, board: BoardState) -> None:
    _timer(painter, board, -20, 420 if board.asks_for else 200)
    if board.asks_for in HANDS:
        figures.icon(painter, board.asks_for, around(0, -20, 280, 280))
    elif board.asks_for:
        figures.sign(painter, "rest", 0, -20)


def _outcome(painter: QPainter, board: BoardState) -> None:
    assert board.outcome
    kind, item = board.outcome.kind, board.outcome.item
    shown = UNDO if kind == "undo" else item
    draw_symbol(
        painter, shown.picture if shown else "❓", around(0, -110, 380, 380), _outcome_words(board)
    )
    colour = theme.STAGE_ACTIVE if kind == "choice" else theme.STAGE_TEXT
    write(painter, _outcome_words(board), around(0, 240, 1300, 240), 96, colour, bold=True)


def _outcome_words(board: BoardState) -> str:
    assert board.outcome
    kind, item = board.outcome.kind, board.outcome.item
    if item:
        return (
            tr("Undone: {phrase}", phrase=item_words(item)) if kind == "undo" else item_words(item)
        )
    if kind == "back":
        return tr("Relax, and find your choice.")
    return tr("No choice: the signal is not clear enough yet.") if board.cue else tr("No choice")
