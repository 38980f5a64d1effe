import math
import pickle

import numpy as np
import pytest
import pyxdf

from bci_online.records.recording.recorder import Recorder, RunHeader
from calibration_free.errors import InputError
from calibration_free.recordings.read import read_recording
from calibration_free.recordings.xdf_streams import read_streams
from tools.testdata.generated_xdf import GeneratedStream, markers, xdf_bytes

SFREQ, N = 125, 7500
SAMPLES = np.arange(N)
TIMES = 1000 + SAMPLES / SFREQ
CUED = np.arange(400, N, 700)
JITTER = np.random.default_rng(0).exponential(0.01, N // 5).repeat(5)


def eeg(stamps=TIMES, samples=SAMPLES, name="amp", **more):
    """Each sample's value is its number, so that a test can see where a cue landed."""
    return GeneratedStream(name, "EEG", np.c_[samples, -samples], stamps, SFREQ, **more)


def cues(stamps=TIMES[CUED], **more):
    return markers([str(sample) for sample in CUED], stamps, **more)


@pytest.fixture
def opened(tmp_path):
    def read(*streams, cut=None, suffix="", **options):
        (tmp_path / "a.xdf").write_bytes(xdf_bytes(*streams)[:cut])
        return read_recording(f"{tmp_path}/a.xdf{suffix}", **options)

    return read


def misplacement(recording):
    """Return how many samples the worst cue is from the sample that it was sent at."""
    assert len(recording.events) == len(CUED) and (np.diff(recording.stamps) > 0).all()
    values = recording.read(0, recording.n_samples)[:, 0]
    landed = np.interp([event.onset_s for event in recording.events], recording.stamps, values)
    return np.abs(landed - [int(event.label) for event in recording.events]).max()


@pytest.mark.parametrize("lost", [3, 20, 125, 250])
@pytest.mark.parametrize("jitter", [0, 1])
def test_dropped_samples(opened, lost, jitter):
    kept = np.delete(SAMPLES, np.r_[700 : 700 + lost, 3600 : 3600 + lost])
    recording = opened(cues(), eeg((TIMES + jitter * JITTER)[kept], kept))
    assert misplacement(recording) < 3.1
    assert (np.diff(recording.stamps) > 0.1).sum() == (2 if lost > 3 else 0)


@pytest.mark.parametrize("packet", [1, 25])
def test_losses_all_the_time(opened, packet):
    arrived = (np.random.default_rng(0).random(N // packet) > 0.1).repeat(packet)
    arrived[:packet] = True
    assert misplacement(opened(cues(), eeg(TIMES[arrived], SAMPLES[arrived]))) < 0.1


@pytest.mark.parametrize("burst", [5, 60])
def test_bursts_with_one_stamp_are_no_gaps(opened, burst):
    recording = opened(eeg(TIMES[burst - 1 :: burst].repeat(burst)), cues())
    assert misplacement(recording) < 0.2 * burst and not recording.warnings


def test_a_stall_that_catches_up_is_no_gap(opened):
    late = np.where((TIMES > 1019) & (TIMES < 1020), 1020, TIMES)
    recording = opened(eeg(late), cues())
    assert misplacement(recording) < 1 and not recording.warnings


@pytest.mark.parametrize("true_rate", [122, 124.5, 125.5, 128])
def test_a_slightly_wrong_rate(opened, true_rate):
    times = 1000 + SAMPLES / true_rate
    assert misplacement(opened(eeg(times), cues(times[CUED]))) < 4 * abs(true_rate - SFREQ)


def test_a_very_wrong_rate_is_shown(opened):
    assert "declares 125 Hz, but sent 100" in opened(eeg(SAMPLES / 100)).warnings[0]


@pytest.mark.parametrize("jump", [2, 20, 900])
def test_a_clock_that_jumps_back(opened, jump):
    stamps = TIMES - jump * (SAMPLES >= 3500)
    recording = opened(eeg(stamps, written=TIMES), cues(stamps[CUED], written=TIMES[CUED]))
    assert misplacement(recording) < 0.1
    assert np.diff(recording.stamps).argmax() == 3499


def test_clock_offsets_are_applied_across_a_reset(opened):
    offsets = [(t, t - by, by) for t in range(1002, 1060, 5) for by in [50 if t < 1030 else 990]]
    stamps = TIMES - np.where(TIMES < 1029.5, 50, 990)
    assert misplacement(opened(eeg(stamps, written=TIMES, offsets=offsets), cues())) < 0.1


def test_stamps_that_are_left_out_follow_the_rate(opened):
    sparse = np.where(SAMPLES % 50, np.nan, TIMES)
    assert misplacement(opened(eeg(sparse, written=TIMES, form="int16"), cues())) < 0.1


@pytest.mark.parametrize("cut", [9001, 50_003, 100_005])
def test_a_cut_changes_nothing_before_it(opened, cut):
    streams = eeg(TIMES + JITTER + SAMPLES * 1e-5, written=TIMES), cues()
    whole, part = opened(*streams), opened(*streams, cut=cut)
    assert part.n_samples > 0.98 * (cut - 1000) / 17 and "cut short" in part.warnings[0]
    np.testing.assert_array_equal(part.stamps, whole.stamps[: part.n_samples])
    np.testing.assert_array_equal(part.read(0, N)[:, 0], SAMPLES[: part.n_samples])
    assert part.events == whole.events[: len(part.events)]


def test_reading_goes_on_after_damage_and_ignores_a_tail_of_zeros(tmp_path):
    content = bytearray(xdf_bytes(eeg(), cues()))
    content[30_000:34_000] = bytes(4000)
    (path := tmp_path / "a.xdf").write_bytes(content + bytes(5000))
    recording = read_recording(path)
    assert recording.read(0, N)[-1, 0] == N - 1 and recording.n_samples > N - 10 * SFREQ


def test_several_eeg_streams_must_be_chosen_among(opened):
    streams = eeg(), eeg(TIMES[:500], SAMPLES[:500], "other")
    with pytest.raises(InputError, match=r"1 amp .* 2 other .*a\.xdf#NAME"):
        opened(*streams)
    assert opened(*streams, suffix="#other").n_samples == 500
    assert opened(*streams, suffix="#1").n_samples == N


def test_an_empty_twin_is_passed_over(opened):
    assert opened(eeg(TIMES[:0], SAMPLES[:0]), eeg()).n_samples == N
    with pytest.raises(InputError, match="no EEG samples"):
        opened(eeg(TIMES[:0], SAMPLES[:0]), cues())


def test_labels_units_and_numeric_markers(opened):
    codes = GeneratedStream("codes", "Markers", [[769], [769]], [1001, 1002], form="int32")
    recording = opened(eeg(labels=("EEG T3-REF", "ACC X"), unit="millivolts"), codes)
    assert recording.channels == ("T7",) and recording.read(2, 3).item() == 2000
    assert [(event.onset_s, event.label) for event in recording.events] == [(1, "769"), (2, "769")]


def test_neuroscan_counts_and_the_unicorns_other_columns(opened):
    counts = np.c_[np.full((300, 3), 10), np.where(np.arange(300) == 125, 2, 65535)]
    scale = "<settings><Resolusion>0.5</Resolusion></settings>"
    recording = opened(
        GeneratedStream("Neuroscan", "EEG", counts, TIMES[:300], SFREQ, "int32", desc=scale)
    )
    assert recording.read(0, 1).tolist() == [[5, 5, 5]]
    assert [(event.onset_s, event.label) for event in recording.events] == [(1, "2")]
    unicorn = GeneratedStream("UN-1", "Data", np.ones((250, 17)), np.arange(250) / 250, 250)
    assert len(opened(unicorn).channels) == 8


def test_our_own_recordings_read_back_as_they_were_decoded(tmp_path):
    header = RunHeader(("C3", "C4"), SFREQ, ("rest", "left_hand"), "simulated")
    recorder, times = Recorder(header, tmp_path), TIMES + np.sin(SAMPLES) * 1e-3
    recorder.eeg(np.c_[SAMPLES, SAMPLES].astype(float), times)
    recorder.decision(1001.0, np.array([0.5, 0.5]))
    for time in (1002.0, 1012.0):
        recorder.cue(time, "left_hand")
    recorder.event(1012.0, "abandoned", cue="left_hand")
    for time, on in ((1003.0, True), (1005.0, False), (1050.0, True)):
        recorder.stimulation(time, on)
    recorder.event(times[2500], "break")
    recorder.close()
    recording = pickle.loads(pickle.dumps(read_recording(recorder.path)))
    assert recording.channels == ("C3", "C4") and recording.simulated
    assert [(event.onset_s, event.label) for event in recording.events] == [(2, "left_hand")]
    assert recording.breaks == (times[2500] - 1000,)
    assert recording.excluded == ((3, 5), (50, math.inf))
    np.testing.assert_array_equal(recording.stamps, times - 1000)
    np.testing.assert_array_equal(recording.read(100, 200)[:, 1], SAMPLES[100:200])


def test_a_newer_recording_is_refused(opened):
    with pytest.raises(InputError, match="newer"):
        opened(eeg(desc="<bci_online><format_version>2</format_version></bci_online>"))


@pytest.mark.parametrize("name", ["clock_resets", "mi_openbci_3class"])
def test_real_files_agree_with_pyxdf(real_data, name):
    path = real_data(f"formats/xdf/{name}.xdf")
    theirs = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    cued, signal = sorted(theirs, key=lambda stream: len(stream["time_stamps"]))
    recording = read_recording(path)
    scale = 0.02235 if "openbci" in name else 1  # that one holds counts
    data = recording.read(0, recording.n_samples)
    np.testing.assert_allclose(data, signal["time_series"] * scale, rtol=1e-3)
    assert read_streams(path)[0].strings == [row[0] for row in cued["time_series"]]
    onsets = cued["time_stamps"] - signal["time_stamps"][0]
    np.testing.assert_allclose([event.onset_s for event in recording.events], onsets, atol=0.002)


@pytest.mark.parametrize(("unit", "value"), [("0", 1e-5), ("-3", 0.01), ("-6", 10)])
def test_mne_lsls_units_are_powers_of_ten(opened, unit, value):
    recording = opened(eeg(samples=value * (SAMPLES % 2), labels=("C3", "C4"), unit=unit))
    assert recording.read(1, 2)[0, 0] == pytest.approx(10) and not recording.warnings


def test_volts_that_are_declared_as_microvolts(opened):
    recording = opened(eeg(samples=1e-5 * (SAMPLES % 2), labels=("C3", "C4"), unit="microvolts"))
    assert recording.read(1, 2)[0, 0] == pytest.approx(10) and "as volts" in recording.warnings[0]


@pytest.mark.parametrize("split", [False, True])
def test_the_unicorns_counter_shows_lost_samples(opened, split):
    counts = SAMPLES[SAMPLES % 500 < 475][:2000]
    values, stamps = np.ones((2000, 17)), 1000 + np.arange(2000) / 250
    values[:, 15] = counts
    streams = [GeneratedStream("UN", "Data", values, stamps, 250)]
    if split:
        streams = [
            GeneratedStream("UN_EEG", "EEG", values[:, :8], stamps, 250),
            GeneratedStream("UN_CNT", "CNT", values[:, 15:16], stamps, 250),
        ]
    assert opened(*streams).warnings[0].startswith("100 samples (4.8%) were lost")
