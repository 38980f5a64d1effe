"""Each method's parts against the paper's numbers, or against a library's result."""

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import torch
from torch.nn import functional

from calibration_free.decoders.ae_fbcsp import features as ae_fbcsp
from calibration_free.decoders.ae_fbcsp import training as ae_fbcsp_trainer
from calibration_free.decoders.ae_fbcsp.settings import AeFbcspSettings
from calibration_free.decoders.csp.settings import FbcspSettings
from calibration_free.decoders.eegnet.network import EegnetNetwork
from calibration_free.decoders.eegnet.settings import EegnetSettings
from calibration_free.decoders.eegnet.training import augment
from calibration_free.decoders.ga_som import features as ga_som
from calibration_free.decoders.ga_som import training as ga_som_trainer
from calibration_free.decoders.sisae.settings import SisaeSettings
from calibration_free.features.bank import hop_powers
from calibration_free.features.spatial import best_features, csp_filters
from calibration_free.model.file import Model
from calibration_free.offline import decode_session
from calibration_free.signal.alignment.band_signal import band_passes
from calibration_free.training.descent import weights_of
from calibration_free.training.fitting import fit
from tests.support.methods import HANDS, accuracy, changed, options, session, trained


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_banks_are_the_papers():
    bands = SisaeSettings().bands()
    assert len(set(bands)) == 666
    assert {(4, 5), (5, 6), (5, 40), (4, 40)} <= set(bands)
    nine = tuple((low, low + 4) for low in range(4, 40, 4))
    assert FbcspSettings().bands() == AeFbcspSettings().bands() == nine


def test_all_666_filters_agree_with_scipy(rng):
    bands = SisaeSettings().bands()
    sos, signals = band_passes(bands, 128.0, 3), rng.normal(size=(256, 666))
    plain = np.array([scipy.signal.sosfilt(own, x) for own, x in zip(sos, signals.T, strict=True)])
    feedback, state = sos[..., 4:].transpose(1, 2, 0).astype("f4", "C"), np.zeros((3, 2, 666), "f4")
    chunks = np.split((signals * sos[..., 0].prod(axis=1)).astype("f4"), [8, 104])
    powers = np.concatenate([hop_powers(feedback, chunk, state, 8) for chunk in chunks])
    np.testing.assert_allclose(powers, (plain.T**2).reshape(32, 8, 666).mean(axis=1), rtol=2e-3)


def test_csp_solves_the_generalised_eigenproblem(rng):
    signals = rng.normal(size=(2, 1, 6, 40))
    means = signals @ signals.mT
    expected = scipy.linalg.eigh(means[0, 0], means.mean(axis=0)[0])[1][:, [0, 1, 5, 4]]
    np.testing.assert_allclose(np.abs(csp_filters(means, 2)[0]), np.abs(expected), atol=1e-4)


def test_mutual_information_finds_the_informative_features(rng):
    labels, features = np.repeat([0, 1], 150), rng.normal(size=(300, 8))
    features[:, 5] += 3 * labels
    features[:, 2] *= 1 + 3 * labels  # no difference in the mean
    assert best_features(features, labels, 2).tolist() == [5, 2]


def test_sisae_chooses_its_layout_on_people_left_out(tmp_path):
    asked = options("sisae", settings={"layouts": [1, 3]}, checkpoints=tmp_path)
    decoder = fit("sisae", [session(person, trials=6) for person in (1, 2, 3)], asked)
    kappas = [np.load(path)["kappas"] for path in tmp_path.glob("Inner-fold-*")]
    assert len(kappas) == 3
    assert decoder.settings.layouts == ((1, 3)[np.mean(kappas, axis=0).argmax()],)
    assert decoder.layers[0][0].shape == (10 * 4, {1: 5, 3: 20}[decoder.settings.layouts[0]])


def test_alignment_undoes_a_change_of_gain():
    test = changed(session(3), lambda data: data * [3, 1, 0.7, 1, 1])
    assert accuracy(trained("csp"), test, "align") > 0.9
    assert accuracy(trained("csp"), test, "none") < 0.7


def test_a_model_trained_without_alignment_runs_without():
    model = Model("csp", (fit("csp", [session(1)], options("csp", adapt="none")),))
    first, second = (
        [t.probabilities for _, t in decode_session(model, session(3).runs, adapt=adapt)]
        for adapt in ("none", "align")
    )
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("strides", [(4, 2, 2), (2, 4, 4)])
def test_the_numpy_autoencoder_is_the_torch_one(strides, rng):
    network, signal = ae_fbcsp_trainer.autoencoder(5, strides), rng.normal(size=(256, 5))
    assert [layer.out_channels for layer in network[::2]] == [8, 16, 32, 16, 8, 5]
    expected = network(torch.tensor(signal.T, dtype=torch.float32)).detach().numpy().T
    np.testing.assert_allclose(
        ae_fbcsp.reconstruct(weights_of(network), signal), expected, atol=1e-5
    )


def test_the_autoencoder_learns_to_reconstruct():
    decoder = trained("ae-fbcsp").decoder()
    extractor = decoder.extractor(decoder.space.channels, "none")
    extractor.push(session(3).runs[0].read(0, 1024), np.ones(5, bool), True, False)
    signal = extractor.latest(4.0)[0]
    assert (signal - ae_fbcsp.reconstruct(decoder.weights, signal)).var() < 0.5 * signal.var()


@pytest.mark.parametrize(("microvolts", "kept"), [(200, True), (300, False)])
def test_a_trial_over_250_microvolts_is_rejected(microvolts, kept):
    decoder = trained("ae-fbcsp").decoder()
    data = session(3).runs[0].read(0, 512).copy()
    data[300:428, 0] += microvolts * np.hanning(128) * np.sin(np.arange(128))
    extractor = decoder.extractor(decoder.space.channels, "align")
    extractor.push(data, np.ones(5, bool), True, False)
    assert (extractor.latest(2.0) is not None) == kept


def test_eegnet_has_the_published_number_of_weights():
    network = EegnetNetwork(21, 6, EegnetSettings())
    assert sum(weights.numel() for weights in network.parameters()) == 57_638
    assert sum(kept.numel() for kept in network.buffers() if kept.ndim) == 1_216


def test_eegnets_matrix_products_are_its_convolutions():
    network = EegnetNetwork(5, 3, EegnetSettings(f1=4, d=2, f2=8)).eval()
    signals = torch.randn(2, 5, 210)
    bands = functional.conv2d(
        signals[:, None], network.temporal.weight[:, None, None], None, 1, "same"
    )
    bands = network.temporal_norm(bands.flatten(2)).view(bands.shape)
    maps = functional.conv2d(bands, network.spatial.view(8, 1, 5, 1), groups=4)[:, :, 0]
    pooled = functional.avg_pool1d(functional.elu(network.spatial_norm(maps)), 4)
    torch.testing.assert_close(network(signals), network.dense(network.rest(pooled)))


@pytest.mark.parametrize(
    ("model", "stops", "drops"),
    [("I", 0, 0), ("II", 1, 0), ("III", 1, 0), ("IV", 0, 1), ("V", 1, 1), ("VI", 1, 1)],
)
def test_each_augmentation(model, stops, drops):
    torch.manual_seed(0)
    signals = torch.randn(200, 8, 210)
    augmented = augment(signals, EegnetSettings(model))
    dropped = (augmented == 0).all(dim=2)
    change = (augmented - signals)[~dropped].square().mean()
    assert dropped.any() == drops
    assert (0.001 < change < 0.01) if stops else change == 0


def test_burg_recovers_an_autoregressive_process(rng):
    truth = [0.5, -0.3, 0.2, 0, 0.1, -0.2]
    signals = scipy.signal.lfilter([1], [1, *-np.array(truth)], rng.normal(size=(2, 50_000)))
    np.testing.assert_allclose(ga_som.burg(signals), [truth, truth], atol=0.02)


def test_the_45_features_of_a_sine(rng):
    signal = 10 * np.sin(2 * np.pi * 11 * np.arange(2500) / 250) + rng.normal(0, 0.1, 2500)
    (features,) = ga_som.channel_features(signal[None])
    assert features.shape == (45,)
    np.testing.assert_allclose(features[:4], [0, 50, 0, 0], atol=0.5)
    shares = features[10:].reshape(5, 7)[:, 5]
    assert shares.sum() == pytest.approx(1)
    assert shares.argmax() == 2  # D4 spans 7.8 to 15.6 Hz


def test_the_compiled_map_follows_kohonens_rule(rng):
    features, order = rng.normal(size=(40, 6)).astype(np.float32), rng.integers(40, size=150)
    plain, places = features[:9].astype(float), np.indices((3, 3)).reshape(2, -1).T
    for step, sample in enumerate(features[order]):
        winner = np.linalg.norm(plain - sample, axis=1).argmin()
        rate, radius = max(0.9 - 0.01 * step, 0.01), max(3 - step / 50, 1)
        near = np.exp(-((places - places[winner]) ** 2).sum(axis=1) / radius**2)
        plain += rate * near[:, None] * (sample - plain)
    neurons = features[:9].copy()
    ga_som_trainer.organise(neurons, features, order, 3)
    np.testing.assert_allclose(neurons, plain, atol=1e-3)


def test_the_genetic_search_improves_its_fitness(tmp_path):
    train = [
        changed(session(p), lambda x: x + np.random.default_rng(0).normal(0, 25, x.shape))
        for p in (1, 2)
    ]
    fit("ga-som", train, options("ga-som", HANDS, {"generations": 10}, checkpoints=tmp_path))
    first, last = (np.load(tmp_path / f"Generation-{n}.checkpoint")["fitness"] for n in (0, 10))
    assert last.max() > first.max()
    assert last.mean() > first.mean()
