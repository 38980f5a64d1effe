"""One simulated run, written in the many ways that can hide, double or shift its cues.

Each file must give the trials of the clean one, or a message whose remedy then does.
"""

import csv
import json
import re
import shlex
from dataclasses import replace

import edfio
import mne
import numpy as np
import pybv
import pytest
from scipy.io import savemat

from bci_online.cli import main
from bci_online.sources.files import FileSource
from calibration_free.offline import prepare
from calibration_free.recordings.cued import without_repeats
from calibration_free.recordings.folders import with_classes
from calibration_free.recordings.read import read_recording
from calibration_free.recordings.recording import Session
from tests.support.eeg import HANDS, simulated
from tools.testdata.generated_data import write_gdf
from tools.testdata.generated_exports import bci2000_bytes, emotiv_text
from tools.testdata.generated_xdf import GeneratedStream, markers, xdf_bytes

CAP, SFREQ, CODES = ("C3", "Cz", "C4"), 125, (1, 2, 2, 1, 1)
DATA, _CUES = simulated([HANDS[code - 1] for code in CODES], CAP, SFREQ)
DATA = DATA.round(1)
N = len(DATA)
ROWS = np.array([round(onset * SFREQ) for onset, _ in _CUES])
ONSETS = ROWS / SFREQ
CUES = list(zip(ONSETS.tolist(), CODES, strict=True))
TIMES = 900 + np.arange(N) / SFREQ
EVENTS = "--events 1=left_hand,2=right_hand"
MAPPING = {"1": "left_hand", "2": "right_hand"}
NAMES = f"--channels {','.join(CAP)}"


def line(length=5, idle=0, base=0):
    levels = np.full(N, idle)
    for row, code in zip(ROWS, CODES, strict=True):
        levels[row : row + length] = base + code
    return levels


def edf(folder, notes=None, labels=CAP, data=DATA, name="a.edf"):
    notes = [(t, 0, code) for t, code in CUES] if notes is None else notes
    signals = [edfio.EdfSignal(x, SFREQ, label=n) for n, x in zip(labels, data.T, strict=True)]
    marks = [edfio.EdfAnnotation(t, seconds, str(label)) for t, seconds, label in notes]
    edfio.Edf(signals, annotations=marks).write(folder / name)
    return folder / name


def eeg(extra=None, label="", **changes):
    data, labels = (DATA, CAP) if extra is None else (np.c_[DATA, extra], (*CAP, label))
    stream = GeneratedStream("amp", "EEG", data, TIMES, SFREQ, labels=labels, written=TIMES)
    return replace(stream, **changes)


def coded(rows=None, name="cues", delay=0.0, **more):
    stamps = 900 + ONSETS + delay
    return GeneratedStream(name, "Markers", rows or np.c_[list(CODES)], stamps, **more)


def xdf(folder, *streams):
    (folder / "a.xdf").write_bytes(xdf_bytes(*streams))
    return folder / "a.xdf"


def table(path, header, rows, title="", mark=","):
    path.write_text(title + "".join(f"{mark.join(map(str, row))}\n" for row in (header, *rows)))
    return path


def text(folder, label, cells):
    rows = [(f"{t:.3f}", *x, cell) for t, x, cell in zip(TIMES, DATA, cells, strict=True)]
    return table(folder / "a.csv", ("time", *CAP, label), rows)


def bids(folder, header, rows, **options):
    table(folder / "sub-1_events.tsv", ("onset", "duration", *header), rows, mark="\t")
    return edf(folder, [], name="sub-1_eeg.edf", **options)


def bids_channels(folder, labels):
    table(folder / "sub-1_channels.tsv", ("name", "type"), [(n, "EEG") for n in CAP], mark="\t")
    return edf(folder, labels=labels, name="sub-1_eeg.edf")


def brainvision(folder, stem, data=DATA):
    events = np.c_[ROWS, CODES]
    pybv.write_brainvision(
        data=data.T * 1e-6,
        sfreq=SFREQ,
        ch_names=list(CAP),
        fname_base=stem,
        folder_out=folder,
        events=events,
    )
    return folder / f"{stem}.vhdr"


def renamed(folder, reused):
    brainvision(folder, "old")
    for path in list(folder.glob("old.*")):
        path.rename(path.with_stem("new"))
    if reused:
        brainvision(folder, "old", DATA[:, ::-1])
    return folder / "new.vhdr"


def eeglab(folder, data=DATA.T, events=CUES, stem="a", trials=1):
    listed = np.array(
        [(str(c), t * SFREQ + 1, 0.0) for t, c in events],
        [(k, object) for k in ("type", "latency", "duration")],
    )
    places = np.rec.fromarrays([np.array(CAP, object)], names="labels")
    content = {
        "data": data,
        "nbchan": 3,
        "pnts": N // trials,
        "trials": trials,
        "srate": float(SFREQ),
    }
    content |= {"xmin": 0.0, "xmax": 1.0, "chanlocs": places, "event": listed}
    savemat(folder / f"{stem}.set", {"EEG": content}, appendmat=False)
    return folder / f"{stem}.set"


def renamed_eeglab(folder):
    DATA.astype("<f4").tofile(folder / "new.fdt")
    DATA[:, ::-1].astype("<f4").tofile(folder / "old.fdt")
    return eeglab(folder, "old.fdt", stem="new")


def withheld(folder, labels=True):
    write_gdf(folder / "a.gdf", DATA, CAP, SFREQ, [(row, 783) for row in ROWS])
    if labels:
        savemat(folder / "a.mat", {"classlabel": np.c_[list(CODES)]})
    return folder / "a.gdf"


def saved(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def emotiv(folder):
    starts = [(row, i, code) for i, (row, code) in enumerate(zip(ROWS, CODES, strict=True), 1)]
    ends = [(row + 520, -i, code) for row, i, code in starts]
    return saved(folder / "a.csv", emotiv_text(DATA + 4200, CAP, SFREQ, starts + ends))


def openbci_reversed(folder):
    header = ["Marker Channel", *(f"EXG Channel {i}" for i in (2, 1, 0))]
    return table(folder / "a.txt", header, np.c_[line(1), DATA[:, ::-1]], "%Sample Rate = 125 Hz\n")


PHASES = ((-2, 2, "prepare"), (0, 3.9, "imagine"), (3.9, 0.3, "stop"))
ONE_HOT = [[4 * (code == 1), 4 * (code == 2)] for code in CODES]
S_EVENTS = '--events "S 1=left_hand,S 2=right_hand"'
AS_CLEAN = {  # how to write it, its flags, and words of the note that it must give
    "two routes": (
        lambda f: xdf(f, eeg(np.roll(line(1), 25), "Markers"), coded()),
        EVENTS,
        "twice",
    ),
    "two routes in EDF": (
        lambda f: edf(f, labels=(*CAP, "Status"), data=np.c_[DATA, np.roll(line(), 9)]),
        EVENTS,
        "twice",
    ),
    "sent again": (
        lambda f: edf(f, [(t + s, 0, c) for t, c in CUES for s in (0, 1.25)]),
        EVENTS,
        "repeated",
    ),
    "a button box": (
        lambda f: xdf(f, eeg(), coded([[1]] * 5, "keys", -1.5), coded()),
        EVENTS,
        "--cues-from",
    ),
    "twin names": (lambda f: xdf(f, eeg(), coded(), coded([[1]] * 5, delay=4.6)), EVENTS, "cues 1"),
    "whole levels": (
        lambda f: text(f, "Trigger", line(5, 65280, 65280)),
        "--events 65281=left_hand,65282=right_hand",
        "",
    ),
    "a declared rate": (lambda f: xdf(f, eeg(), coded(sfreq=10)), EVENTS, ""),
    "idle 255": (lambda f: xdf(f, eeg(line(idle=255), "triggerStream")), EVENTS, ""),
    "status bits in text": (lambda f: text(f, "Trigger", line(5, 65280, 65280)), EVENTS, ""),
    "late bits in text": (
        lambda f: text(f, "Trigger", line(9) | np.roll(line(9) > 0, 1) * 4),
        "--events 5=left_hand,6=right_hand,1=right_hand",
        "",
    ),
    "a second channel": (
        lambda f: xdf(f, eeg(), coded([[1e9, c] for c in CODES], form="double64")),
        EVENTS,
        "",
    ),
    "a second string": (
        lambda f: xdf(f, eeg(), coded([["go", str(c)] for c in CODES], form="string")),
        EVENTS,
        "",
    ),
    "one-hot": (
        lambda f: xdf(f, eeg(), replace(coded(ONE_HOT, labels=HANDS), kind="annotations")),
        "",
        "",
    ),
    "a line for each class": (
        lambda f: edf(f, [], (*CAP, *HANDS), np.c_[DATA, line() == 1, line() == 2]),
        "",
        "",
    ),
    "an unknown column": (
        lambda f: xdf(f, eeg(line(), "Port A")),
        f'{EVENTS} --cues-from "port a"',
        "",
    ),
    "an unlabelled column": (
        lambda f: xdf(f, eeg(line(), labels=())),
        f"{EVENTS} {NAMES},Trigger",
        "",
    ),
    "a column of words": (
        lambda f: text(f, "Task", np.array(["", *HANDS])[line(400)]),
        "--cues-from Task",
        "",
    ),
    "another BIDS column": (
        lambda f: bids(
            f,
            ("trial_type", "trial", "value"),
            [(t, 4, "go", i, c) for i, (t, c) in enumerate(CUES)],
        ),
        EVENTS,
        "'value'",
    ),
    "short trials": (
        lambda f: bids(f, ("value",), [(t, 5 - 4 * (c == 2), c) for t, c in CUES]),
        EVENTS,
        "2 trials end before",
    ),
    "true labels": (withheld, "", "a.mat"),
    "commas": (
        lambda f: xdf(f, eeg(), markers([f"mi,{c},4" for c in CODES], 900 + ONSETS)),
        "--events mi,1,4=left_hand,mi,2,4=right_hand",
        "",
    ),
    "a code page": (
        lambda f: xdf(f, eeg(), markers([chr(0xDCE0 + c) for c in CODES], 900 + ONSETS)),
        "--events á=left_hand,â=right_hand",
        "UTF-8",
    ),
    "no rate": (lambda f: xdf(f, eeg(sfreq=0), coded()), f"{EVENTS} --sfreq 125", ""),
    "a shared reference": (lambda f: edf(f, labels=[f"{name}-Pz" for name in CAP]), EVENTS, ""),
    "names in a side file": (lambda f: bids_channels(f, ("1", "2", "3")), EVENTS, "channels.tsv"),
    "renamed": (lambda f: renamed(f, False), S_EVENTS, "renamed"),
    "renamed and reused": (lambda f: renamed(f, True), S_EVENTS, "renamed"),
    "renamed EEGLAB": (renamed_eeglab, EVENTS, "renamed"),
    "reversed columns": (openbci_reversed, f"{EVENTS} {NAMES}", "reordered"),
    "EmotivPRO": (emotiv, EVENTS, ""),
    "BCI2000": (
        lambda f: saved(f / "a.dat", bci2000_bytes(DATA, CAP, SFREQ, {"TargetCode": line(500)})),
        EVENTS,
        "",
    ),
    "another state": (
        lambda f: saved(f / "a.dat", bci2000_bytes(DATA, CAP, SFREQ, {"Side": line()})),
        f"{EVENTS} --cues-from Side",
        "",
    ),
}
REMEDIED = {  # how to write it, and the cause. The message must hold flags that then work.
    "rival streams": (
        lambda f: xdf(f, eeg(), coded(), coded(name="answers", delay=2.5)),
        "Both 'cues' and 'answers'",
    ),
    "phases": (
        lambda f: bids(
            f, ("trial_type", "phase"), [(t + s, d, c, p) for t, c in CUES for s, d, p in PHASES]
        ),
        "overlap",
    ),
    "phases as annotations": (
        lambda f: edf(f, [(t + s, d, c) for t, c in CUES for s, d, _ in PHASES]),
        "overlap",
    ),
    "corrected names": (lambda f: bids_channels(f, CAP[::-1]), "disagree"),
    "two clocks": (
        lambda f: xdf(f, eeg(stamps=TIMES + 1.7e9), coded(written=ONSETS)),
        "different clock",
    ),
}
REFUSED = {
    "bipolar": (lambda f: edf(f, labels=("F3-C3", "C3-Cz", "Cz-C4")), "bipolar.*referential"),
    "sockets": (
        lambda f: edf(f, None, [f"C{i}" for i in range(1, 10)], np.tile(DATA, 3)),
        "C1 to C9.*--channels",
    ),
    "more labels": (
        lambda f: xdf(f, eeg(labels=("Fz", *CAP)), coded()),
        "4 channel labels but has 3",
    ),
    "more headings": (
        lambda f: table(f / "a.csv", ("time", "Fz", *CAP), np.c_[TIMES, DATA]),
        "4 channel labels but has 3",
    ),
    "withheld": (lambda f: withheld(f, labels=False), "783.*withheld(?!.*--events)"),
    "epochs": (lambda f: eeglab(f, DATA.T.reshape(3, -1, 5), trials=5), "cut into epochs"),
    "no rate": (lambda f: xdf(f, eeg(sfreq=0), coded()), "--sfreq"),
    "a late column": (
        lambda f: table(f / "a.csv", CAP, [[*x, 0][: 3 + (i > 6)] for i, x in enumerate(DATA)]),
        "Line 9 .*heading",
    ),
}


@pytest.fixture
def decode(tmp_path, capsys):
    """Return (onset, cue, decision) of each trial, or None if refused, and all that was said."""

    def run(path, flags):
        code = main(["decode", str(path), *shlex.split(flags), "--out", str(tmp_path / "t.tsv")])
        said = capsys.readouterr().err
        if code:
            assert len(said.splitlines()) == 1 and not (tmp_path / "t.tsv").exists()
            return None, said
        rows = csv.DictReader((tmp_path / "t.tsv").read_text().splitlines(), delimiter="\t")
        return [(float(row["onset_s"]), row["cue"], row["decision"]) for row in rows], said

    return run


CLEAN = [(onset, HANDS[code - 1], HANDS[code - 1]) for onset, code in CUES]


@pytest.mark.parametrize("name", AS_CLEAN)
def test_it_decodes_as_the_clean_file(name, tmp_path, decode):
    write, flags, note = AS_CLEAN[name]
    trials, said = decode(write(tmp_path), flags)
    assert trials == CLEAN, said
    assert note in said if note else not said


@pytest.mark.parametrize("name", REMEDIED)
def test_the_remedy_in_a_refusal_works(name, tmp_path, decode):
    write, cause = REMEDIED[name]
    trials, said = decode(path := write(tmp_path), EVENTS)
    assert trials is None and cause in said
    remedy = re.search(r'--cues-from "[^"]+"|--channels \w+,\S+', said)[0].replace("SECONDS", "2")
    assert decode(path, f"{EVENTS} {remedy}")[0] == CLEAN


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_the_cause(name, tmp_path, decode):
    write, words = REFUSED[name]
    trials, said = decode(write(tmp_path), EVENTS)
    assert trials is None and re.search(words, said), said


@pytest.mark.parametrize("zero", [1.7e9, -900, -20])
def test_the_order_of_recording_bridges_two_clocks(zero, tmp_path, decode):
    trials, said = decode(xdf(tmp_path, eeg(stamps=TIMES + zero), coded()), EVENTS)
    np.testing.assert_allclose([trial[0] for trial in trials], ONSETS, atol=0.65)
    assert "different clocks" in said


CUT_S = ONSETS[2] + 1.0
KEPT = np.delete(np.arange(N), np.arange(40) + round(CUT_S * SFREQ))  # 0.32 s are lost


def fif(folder):
    raw = mne.io.RawArray(DATA.T * 1e-6, mne.create_info(list(CAP), SFREQ, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([*ONSETS, CUT_S], 0, [*map(str, CODES), "EDGE boundary"]))
    raw.save(folder / "a_raw.fif", verbose="error")
    return folder / "a_raw.fif"


def new_segment(folder):
    path = brainvision(folder, "a")
    with path.with_suffix(".vmrk").open("a") as file:
        file.write(f"Mk6=New Segment,,{round(CUT_S * SFREQ)},1,0\n")
    return path


def lossy(folder, heading, column):
    rows = np.c_[column, DATA, line(1)][KEPT]
    return table(folder / "a.csv", (heading, *CAP, "Marker"), rows, "# sampling rate: 125\n")


BROKEN = {
    "EEGLAB": lambda f: eeglab(f, events=[*CUES, (CUT_S, "boundary")]),
    "FIF": fif,
    "BrainVision": new_segment,
    "our export": lambda f: edf(f, [*((t, 0, c) for t, c in CUES), (CUT_S, 0, "BAD_gap")]),
    "XDF stamps": lambda f: xdf(
        f, eeg(values=DATA[KEPT], stamps=TIMES[KEPT], written=None), coded()
    ),
    "XDF counter": lambda f: xdf(
        f, eeg(np.arange(N) + 40 * (TIMES > 900 + CUT_S), "Counter"), coded()
    ),
    "a counter in text": lambda f: lossy(f, "Sample Index", np.arange(N) % 256),
    "times in text": lambda f: lossy(f, "Timestamp", 1000 * TIMES),
    "interpolated": lambda f: saved(
        f / "a.csv",
        emotiv_text(
            DATA,
            CAP,
            SFREQ,
            [(r, r, c) for r, c in zip(ROWS, CODES, strict=True)],
            range(ROWS[2] + 125, ROWS[2] + 165),
        ),
    ),
}


@pytest.mark.parametrize("name", BROKEN)
def test_no_decision_spans_a_break(name, tmp_path, decode):
    flags = S_EVENTS if name == "BrainVision" else EVENTS
    trials, said = decode(BROKEN[name](tmp_path), flags)
    assert trials == [*CLEAN[:2], (*CLEAN[2][:2], ""), *CLEAN[3:]]
    assert "1 break(s)" in said


@pytest.mark.parametrize("name", ["FIF", "a counter in text"])
def test_training_leaves_out_a_trial_that_spans_a_break(name, tmp_path):
    run = with_classes(read_recording(BROKEN[name](tmp_path)), MAPPING)
    (prepared,) = prepare(Session("1", "1", (run,)), CAP, SFREQ)
    whole = [prepared.span(cue.onset_s, (0.5, 4.0)) is not None for cue in prepared.events]
    assert whole == [True, True, False, True, True]


def test_a_played_file_brings_its_breaks_and_each_cue_once(tmp_path):
    stream = eeg(np.c_[np.roll(line(1), 25), np.arange(N) + 40 * (TIMES > 900 + CUT_S)])
    stream = replace(stream, labels=(*CAP, "Markers", "Counter"))
    run = without_repeats(read_recording(xdf(tmp_path, stream, coded())), MAPPING)
    source, n_samples, breaks, heard = FileSource(run, speed=1e6), 0, [], []
    while chunk := source.read(1.0):
        breaks += [n_samples + index for index in chunk.breaks]
        heard += [(marker.route.name, marker.label) for marker in chunk.markers]
        n_samples += len(chunk.times)
    assert breaks == [np.argmax(TIMES > 900 + CUT_S)]
    assert heard == [("cues", str(code)) for code in CODES]


def test_training_counts_each_trial_once(tmp_path):
    run = read_recording(AS_CLEAN["two routes"][0](tmp_path))
    cues = with_classes(run, MAPPING).events
    np.testing.assert_allclose([cue.onset_s for cue in cues], ONSETS)


def test_inspect_shows_where_the_cues_come_from(tmp_path, capsys):
    command = ["inspect", str(AS_CLEAN["two routes"][0](tmp_path)), *EVENTS.split()]
    main(command)
    assert re.search(r"Cues +cues: 3 left_hand, 2 right_hand", capsys.readouterr().out)
    main([*command, "--json"])
    shown = json.loads(capsys.readouterr().out)
    assert shown["routes"] == {"cues": 5, "Markers": 5}
    assert shown["cues"] == {"cues": {"left_hand": 3, "right_hand": 2}}
