import numpy as np
import pytest

from bci_online.session.decoder_choice import electrodes_used
from bci_online.session.protocol.definition import load_protocol
from bci_online.session.run_settings import RunSettings
from bci_online.session.signal_check import judge
from bci_online.sources.base import SourceInfo
from calibration_free import read_recording
from calibration_free.signal.montage import standard_names
from calibration_free.signal.quality import Quality, QualityMonitor, Status
from tests.support.engine import CAP


def quality(channels=CAP, **faults):
    status = tuple(faults.get(name, Status.GOOD) for name in channels)
    return Quality(tuple(channels), status, (5.0,) * len(channels))


def used_of(channels, sfreq=160.0):
    info = SourceInfo("cap", tuple(channels), sfreq, "live")
    return electrodes_used(RunSettings(load_protocol("stroke")), info)


def test_a_cap_with_every_channel_flat_is_not_ready_and_hum_everywhere_is():
    monitor = QualityMonitor(CAP, 128.0)
    assert judge(monitor.report, CAP).ready is None
    monitor.push(np.zeros((256, len(CAP))))
    flat = judge(monitor.report, CAP)
    assert flat.ready is False and "plugged in" in flat.remedy
    humming = judge(quality(**dict.fromkeys(CAP, Status.MAINS)), CAP)
    assert humming.ready and len(humming.advice) == 1 and "hum on 10" in humming.advice[0]


def test_only_the_electrodes_that_the_model_uses_count():
    others = ("Fp1", "Fp2", "AF7", "AF8", "Iz", "EMG")
    used = used_of((*CAP, *others))
    assert "C3" in used and not set(others) & set(used)
    verdict = judge(quality((*CAP, *others), **dict.fromkeys(others, Status.RAILED)), used)
    assert verdict.ready and not verdict.advice


@pytest.mark.parametrize(
    ("faults", "remedy"),
    [
        ({"C4": Status.RAILED, "Pz": Status.FLAT}, "C4: railed. It has no contact."),
        ({"Cz": Status.NOISY, "Pz": Status.NOISY, "C5": Status.FLAT}, "Cz, Pz: noisy. Add gel"),
    ],
)
def test_a_signal_that_is_not_ready_names_the_one_thing_to_do(faults, remedy):
    verdict = judge(quality(**faults), CAP)
    assert verdict.ready is False and verdict.remedy.startswith(remedy)


def test_the_last_electrode_over_a_hand_area_cannot_be_spared():
    cap = ("CP3", "CP4", "Cz", "Pz", "Fz", "P3", "P4", "Oz")
    assert judge(quality(cap, Pz=Status.FLAT), cap).ready
    assert judge(quality(cap, CP3=Status.FLAT), cap).remedy.startswith("CP3: flat")


def test_a_wrong_unit_or_no_data_is_not_ready():
    tiny = Quality(CAP, (Status.GOOD,) * len(CAP), (1e-5,) * len(CAP), "It is in volts.")
    assert (judge(tiny, CAP).ready, judge(tiny, CAP).line) == (False, "It is in volts.")
    assert judge(quality(), CAP, "No data.").ready is False


@pytest.mark.parametrize("name", ["S005R04", "S007R04"])
def test_real_recordings_that_only_hum_are_ready(real_data, name):
    recording = read_recording(real_data(f"eegmmidb/{name}.edf"))
    channels, second = standard_names(recording.channels), round(recording.sfreq)
    used, monitor = used_of(channels), QualityMonitor(channels, recording.sfreq)
    flagged, verdicts = [], []
    for start in range(0, recording.n_samples - 2 * second, second):
        monitor.push(recording.read(start, start + second))
        report = monitor.report
        flagged.append(sum(status is not Status.GOOD for status in report.status))
        verdicts.append(judge(report, used))
    assert np.median(flagged) >= 25
    assert all(verdict.ready for verdict in verdicts)
    assert np.median([len(verdict.advice) for verdict in verdicts]) == 1
