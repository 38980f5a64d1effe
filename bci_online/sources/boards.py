"""BrainFlow's boards as sources."""

import re
import threading
import time
import warnings
from contextlib import suppress
from dataclasses import asdict
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.sources.base import BoardSettings, Chunk, CueRoute, Marker, Origin, now
from bci_online.sources.header import Header, StreamColumn
from bci_online.sources.layout import Naming
from bci_online.sources.live import LiveSource, markers_of
from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.intake.events import Event, code_label
from calibration_free.intake.losses import SampleCounter

_MARKER_ROW = CueRoute("Marker", "line")
_COUNTER_MODULI = {"cyton": 256, "cyton-daisy": 256, "unicorn": None}
_ORIGINS: dict[str, Origin] = {"synthetic": "simulated", "playback-file": "replayed"}
_RELAYS = ("playback-file", "streaming")  # they pass on another board's rows
_ALIASES = {"playback": "playback-file", "daisy": "cyton-daisy"}
_POLL_S = 0.002  # BrainFlow has no blocking read
_SILENCE_S = 5.0
_BUFFER_S = 120
_REMEDIES = {
    "INVALID_ARGUMENTS_ERROR": "Give its connection settings, such as --serial-port.",
    "UNABLE_TO_OPEN_PORT_ERROR": "Check the port or pairing, and close other programs that use it.",
    "PORT_ALREADY_OPEN_ERROR": "Close the other program that uses its port.",
    "ANOTHER_BOARD_IS_CREATED_ERROR": "It is connected already: disconnect it first.",
    "UNSUPPORTED_BOARD_ERROR": "BrainFlow cannot drive it on this system: use its LSL program.",
}


@cache
def brainflow() -> Any:
    """Import BrainFlow and load its native library, or say what to install."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "pkg_resources is deprecated")
            from brainflow import board_shim

            board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise InputError(
            f"BrainFlow could not be loaded ({error}). "
            'Run: pip install --force-reinstall brainflow "setuptools<81"'
        ) from error
    return board_shim


@cache
def _shim() -> type:
    class Board(brainflow().BoardShim):  # type: ignore[misc]
        def __del__(self) -> None:
            """BrainFlow's own would end the board's session, even one that was opened later."""

    return Board


def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", "-", name.strip().casefold()).removesuffix("-board")


@cache
def _ids() -> dict[str, int]:
    return {_key(b.name): b.value for b in brainflow().BoardIds if b.name != "NO_BOARD"}


def _name(board: str) -> str:
    """Accept a number, BrainFlow's constant or a plain name: 8, UNICORN_BOARD, unicorn."""
    key = _ALIASES.get(_key(board), _key(board))
    for name, number in _ids().items():
        if key == name or board.strip() == str(number):
            return name
    near = get_close_matches(key, _ids()) or ["unicorn", "cyton", "cyton-daisy", "synthetic"]
    raise InputError(
        f"BrainFlow has no board '{board}'. Try {', '.join(near)}, or see 'bci-online doctor "
        "--boards'. g.USBamp and g.Nautilus connect through LSL, and Neuroscan as curry:HOST."
    )


def _rows(name: str) -> dict[str, Any]:
    try:
        return brainflow().BoardShim.get_board_descr(_ids()[name])
    except brainflow().BrainFlowError:
        return {}


def _header(name: str, master: str) -> Header:
    rows = _rows(master)
    if not rows.get("eeg_channels"):
        raise InputError(f"BrainFlow's board '{master}' records no EEG. Choose another.")
    n = len(rows["eeg_channels"])
    # A Cyton's names are only OpenBCI's default placement: its user puts the electrodes anywhere.
    labels = [] if "cyton" in master else rows.get("eeg_names", "").split(",")
    columns = tuple(StreamColumn(label, "EEG", "uV") for label in (labels + [""] * n)[:n])
    origin = _ORIGINS.get(master) or _ORIGINS.get(name, "live")
    sfreq = float(rows["sampling_rate"])
    return Header(f"brainflow:{name}", master, columns, sfreq, origin, board=master)


def describe_board(board: str, settings: BoardSettings) -> Header:
    """Return a board's EEG columns without connecting. InputError if it is unknown."""
    name = _name(board)
    if name in _RELAYS and not settings.master_board:
        raise InputError(f"Say with --master-board which board is behind '{name}'.")
    return _header(name, _name(settings.master_board) if name in _RELAYS else name)


def board_headers() -> list[Header]:
    """Return the columns of every board that records EEG."""
    return [_header(name, name) for name in sorted(_ids()) if _rows(name).get("eeg_channels")]


def _playback_codes(file: str, rows: dict[str, Any]) -> Floats:
    """Read each sample's marker, which BrainFlow blanks. It is also silent on a wrong file."""
    if not Path(file).is_file():
        raise InputError(f"The playback board found no file '{file}'. Name one with --file.")
    width, marker = rows["num_rows"], rows["marker_channel"]
    with Path(file).open("rb") as lines, suppress(ValueError):
        cells = (re.split(rb"[\t,]", line.strip()) for line in lines)
        codes = np.fromiter((float(row[marker]) for row in cells if len(row) == width), float)
        if len(codes):
            return codes
    raise InputError(
        f"{Path(file).name} is not {width} columns of numbers, as that board writes. "
        "Check --master-board."
    )


class BoardSource(LiveSource):
    """A BrainFlow board. One that has been silent for 5 s is connected again.

    Args:
        board: a number, BrainFlow's constant or a plain name: `8`, `UNICORN_BOARD`, `unicorn`.
        cues_from: the user's choice of routes, as for `open_source`.
    Raises:
        InputError: if the board is unknown or does not answer.
    """

    def __init__(
        self, board: str, settings: BoardSettings, naming: Naming, cues_from: str | None = None
    ) -> None:
        header = describe_board(board, settings)
        self._name, master = _name(board), header.board
        self._rows = _rows(master)
        # Other boards' counters number packets of several samples, or are not documented.
        wraps_at = _COUNTER_MODULI.get(master)
        counter = SampleCounter(wraps_at) if master in _COUNTER_MODULI else None
        self._counted = counter is not None
        super().__init__(header, naming, cues_from, counter=counter, live=header.origin == "live")
        self._require_route([_MARKER_ROW.name])
        self._to_play: Floats | None = None  # the marker codes of a playback's remaining samples
        if self._name == "playback-file":
            self._to_play = _playback_codes(settings.file, self._rows)
        has_cues = self._to_play is not None and bool(self._to_play.any())
        address = (settings.serial_number, settings.mac_address, settings.serial_port)
        identity = next(filter(None, (*address, settings.ip_address)), "")
        self._learn(has_cues=has_cues, identity=identity, cue_routes=(_MARKER_ROW,) * has_cues)
        self._parameters = brainflow().BrainFlowInputParams()
        vars(self._parameters).update(asdict(settings), master_board=_ids()[master])
        self._reconnecting: threading.Thread | None = None
        self._heard = time.monotonic()
        self._board: Any = None
        self._connect()
        self._read_board = self._board

    def _connect(self) -> None:
        board = _shim()(_ids()[self._name], self._parameters)
        try:
            board.prepare_session()
            board.start_stream(round(_BUFFER_S * self.info.sfreq))
        except brainflow().BrainFlowError as error:
            code = brainflow().BrainFlowExitCodes(error.exit_code).name
            if code != "ANOTHER_BOARD_IS_CREATED_ERROR":
                _release(board)  # else every later attempt would be refused
            remedy = _REMEDIES.get(code, "Switch it on, and check its dongle or pairing.")
            raise InputError(
                f"BrainFlow cannot connect to '{self._name}' ({code}). {remedy}"
            ) from error
        self._board, self._heard = board, time.monotonic()

    def read(self, timeout: float) -> Chunk | None:
        if self._to_play is not None and not len(self._to_play):
            return self._last_chunk()
        deadline = time.monotonic() + timeout
        while (rows := self._poll()) is None:
            if time.monotonic() >= deadline:
                self._reconnect_if_silent()
                return self._chunk()
            time.sleep(_POLL_S)
        self._heard = time.monotonic()
        stamps = rows[self._rows["timestamp_channel"]] + (now() - time.time())
        if self._to_play is not None:
            codes, self._to_play = self._to_play[: len(stamps)], self._to_play[len(stamps) :]
            rows[self._rows["marker_channel"]] = codes
        # The marker row travels as a last column, and so gets the times that its samples get.
        raw = rows[[*self._rows["eeg_channels"], self._rows["marker_channel"]]].T
        counts = rows[self._rows["package_num_channel"]] if self._counted else None
        return self._chunk(raw, stamps, counts)

    def _line_markers(self, raw: np.ndarray, times: Floats) -> list[Marker]:
        """Each value in BrainFlow's marker row is one `insert_marker`, and no level."""
        events = (
            Event(float(times[i]), code_label(raw[i, -1]), route=_MARKER_ROW.name)
            for i in np.flatnonzero(raw[:, -1])
        )
        return markers_of(events, _MARKER_ROW, self._cues_from)

    def _poll(self) -> Any:
        board = self._board
        with suppress(brainflow().BrainFlowError):  # silence, which leads to reconnection
            if board and board.get_board_data_count():
                if board is not self._read_board:
                    self._read_board = board
                    self._restart(f"the board '{self._name}'")
                return board.get_board_data()
        return None

    def _reconnect_if_silent(self) -> None:
        """Connecting can take many seconds, for which the reader must not wait."""
        busy = self._reconnecting and self._reconnecting.is_alive()
        if not busy and self._to_play is None and time.monotonic() - self._heard > _SILENCE_S:
            old, self._board = self._board, None
            self._reconnecting = threading.Thread(target=self._reconnect, args=(old,), daemon=True)
            self._reconnecting.start()

    def _reconnect(self, old: Any) -> None:
        _release(old)
        with suppress(InputError):  # still away: the reader sees no data, and tries again
            self._connect()
        self._heard = time.monotonic()

    def close(self) -> None:
        if self._reconnecting:
            self._reconnecting.join()
        _release(self._board)
        self._board, self._to_play = None, np.empty(0)


def _release(board: Any) -> None:
    with suppress(brainflow().BrainFlowError):
        if board:
            board.release_session()
