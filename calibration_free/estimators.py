"""The decoders as scikit-learn estimators, for MOABB and other benchmarks on epochs."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from calibration_free.arrays import Floats
from calibration_free.classes import CLASSES, class_of
from calibration_free.errors import InputError
from calibration_free.model.file import Model, load_model
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.offline import decode_session
from calibration_free.recordings.recording import Event, Recording, Session
from calibration_free.signal.montage import standard_names
from calibration_free.stream import Trial
from calibration_free.training.fitting import fit, require_classes

__all__ = ["DecoderClassifier", "PretrainedClassifier"]

_MIRRORING = ("riemann", "sisae", "csp", "fbcsp", "ae-fbcsp")  # those with a setting `mirror`
_LEAD_S = 1.0  # of each epoch's own start, played backwards first, for the filters to settle


class _EpochClassifier(ClassifierMixin, BaseEstimator):
    classes: Sequence[str] | None = None
    channels: Sequence[str] | None
    sfreq: float | None
    interval: Interval | None
    adapt: Literal["none", "align"]
    model_: Model

    def predict_proba(self, X: Any) -> Floats:
        """Return (n_epochs, n_classes) probabilities, in the order of `classes_`.

        The epochs are decoded in order, as one session, so pass one person's at a time. An unusable
        epoch gets equal probabilities.
        """
        check_is_fitted(self)
        epochs, channels, sfreq = self._unpack(X)
        run = _end_to_end(epochs, channels, sfreq, [self._names[0]] * len(epochs))
        interval = self._interval(epochs, sfreq)
        results = decode_session(self.model_, [run], self._names, self.adapt, interval)
        even = np.full(len(self._names), 1 / len(self._names))
        trials = sorted((r for _, r in results if isinstance(r, Trial)), key=lambda t: t.onset)
        return np.array([even if t.probabilities is None else t.probabilities for t in trials])

    def predict(self, X: Any) -> np.ndarray:
        """Return the likeliest label of each epoch, (n_epochs,). See `predict_proba`."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _name_classes(self, y: ArrayLike, stand_ins: Sequence[str]) -> bool:
        """Find the class of each label; return whether any had to be assumed.

        Labels that are not class names take `classes` in order, or failing that the stand-ins.
        """
        self.classes_ = np.unique(np.asarray(y))
        n_labels = len(self.classes_)
        named = tuple(dict.fromkeys(filter(None, (class_of(str(x)) for x in self.classes_))))
        if len(named) == n_labels:
            self._names = named
            return False
        offered = tuple(map(str, stand_ins if self.classes is None else self.classes))
        require_classes(offered)
        self._names = offered[:n_labels]
        if len(set(self._names)) < n_labels:
            raise InputError(
                f"There are {n_labels} different labels, but only the classes "
                f"{', '.join(dict.fromkeys(offered))}. Give classes=, with one for each label."
            )
        assumed = self.classes is None or len(offered) > n_labels
        if assumed:
            pairs = zip(self.classes_, self._names, strict=True)
            warnings.warn(
                f"Assuming that the label {', '.join(f'{x} is {name}' for x, name in pairs)}. "
                "Give classes=, with one for each label in sorted order, or label the epochs "
                "with class names (in MOABB: mne_labels=True).",
                stacklevel=3,
            )
        return assumed

    def _interval(self, epochs: Floats, sfreq: float) -> Interval:
        length = epochs.shape[2] / sfreq
        if self.interval and self.interval[1] > length + 1e-6:
            raise InputError(f"The interval ends after the epochs, which last {length:g} s.")
        return self.interval or (0.0, length)

    def _unpack(self, X: Any) -> tuple[Floats, tuple[str, ...], float]:
        if isinstance(X, list) and X and hasattr(X[0], "info"):  # as scikit-learn splits Epochs
            parts = [self._unpack(part) for part in X]
            return np.concatenate([part[0] for part in parts]), *parts[0][1:]
        if hasattr(X, "info"):
            eeg = X.copy().load_data().pick("eeg", exclude=())
            return eeg.get_data(units="uV"), standard_names(eeg.ch_names), eeg.info["sfreq"]
        epochs = np.asarray(X, dtype=np.float64)
        if self.channels is None or self.sfreq is None:
            raise InputError("An array needs the parameters channels and sfreq; MNE Epochs do not.")
        if epochs.ndim != 3 or epochs.shape[1] != len(self.channels) or not epochs.size:
            raise InputError(
                f"Expected (n_epochs, {len(self.channels)}, n_times), not {epochs.shape}."
            )
        return epochs, standard_names(self.channels), float(self.sfreq)


class DecoderClassifier(_EpochClassifier):
    """Trains one of the methods on MNE Epochs, or on (n_epochs, n_channels, n_times) in µV.

    After fitting, `model_` is a model that can be saved, or run in a StreamDecoder.

    Args:
        decoder: the method's name, as for `bci-online train --decoder`.
        classes: what labels such as 0 and 1 stand for, in their sorted order. Labels that are
            class names, such as "left_hand", need none.
        channels, sfreq: an array's channel names, and its rate in Hz. Epochs carry their own.
        interval: the seconds to decide on, from the start of an epoch. By default, all of it.
        adapt: "align" follows the user's EEG from epoch to epoch, and "none" does not.
        settings: the method's settings, as for `bci-online train --set`.
        random_state: the seed.
    """

    def __init__(
        self,
        decoder: str = "sisae",
        *,
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        interval: Interval | None = None,
        adapt: Literal["none", "align"] = "align",
        settings: Mapping[str, Any] | None = None,
        random_state: int = 0,
        classes: Sequence[str] | None = None,
    ) -> None:
        self.decoder, self.channels, self.sfreq, self.interval = decoder, channels, sfreq, interval
        self.adapt, self.settings, self.random_state = adapt, settings, random_state
        self.classes = classes

    def fit(self, X: Any, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Train on the epochs. `groups` names each one's person, who is then aligned apart.

        Labels that are not class names, without `classes`, give a warning that names the classes
        assumed. No mirrored copies are then trained on.

        Raises:
            InputError: if the epochs, labels or settings do not allow training.
            TorchNeeded: if the method needs PyTorch, and that is not installed.
        """
        epochs, channels, sfreq = self._unpack(X)
        assumed = self._name_classes(y, CLASSES)
        cues = np.array(self._names)[np.unique(np.asarray(y), return_inverse=True)[1]]
        people = np.zeros(len(cues)) if groups is None else np.asarray(groups)
        if not len(epochs) == len(cues) == len(people):
            raise InputError(f"Give one label and one group for each of the {len(epochs)} epochs.")
        sessions = []
        for person in np.unique(people):
            run = _end_to_end(epochs[people == person], channels, sfreq, cues[people == person])
            sessions.append(Session(str(person), "1", (run,)))
        interval, settings = self._interval(epochs, sfreq), dict(self.settings or {})
        if assumed and self.decoder in _MIRRORING:
            settings["mirror"] = False  # the mirror image of an unknown class is unknown
        options = FitOptions(self._names, interval, self.adapt, self.random_state, settings)
        self.model_ = Model(self.decoder, (fit(self.decoder, sessions, options),))
        return self


class PretrainedClassifier(_EpochClassifier):
    """A shipped or saved model, on MNE Epochs or on (n_epochs, n_channels, n_times) in µV.

    Args:
        model: a shipped model's name, or a model file. By default, the default model.
        classes: what labels such as 0 and 1 stand for, in their sorted order. Labels that are
            class names, such as "left_hand", need none.
        channels, sfreq: an array's channel names, and its rate in Hz. Epochs carry their own.
        interval: the seconds to decide on, from the start of an epoch. By default, all of it.
        adapt: "align" follows the user's EEG from epoch to epoch, and "none" does not.
    """

    def __init__(
        self,
        model: str | None = None,
        *,
        classes: Sequence[str] | None = None,
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        interval: Interval | None = None,
        adapt: Literal["none", "align"] = "align",
    ) -> None:
        self.model, self.classes, self.channels, self.sfreq = model, classes, channels, sfreq
        self.interval, self.adapt = interval, adapt

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Load the model, and note which labels there are. `X` is not looked at.

        Labels that are not class names, without `classes`, are taken for the model's first classes,
        with a warning.

        Raises:
            InputError: if the model cannot be loaded, or does not decode these classes.
        """
        model = load_model(self.model)
        self._name_classes(y, model.decoder().classes)
        model.decoder(self._names)  # refuses classes that it does not know
        self.model_ = model
        return self


def _end_to_end(epochs: Floats, channels: Sequence[str], sfreq: float, cues: Any) -> Recording:
    """Join epochs into one run, each shifted to start at the level where the last one ended."""
    lead, tail = round(_LEAD_S * sfreq), round(0.125 * sfreq)
    padded = np.pad(epochs, ((0, 0), (0, 0), (lead, tail)), mode="reflect")
    steps = np.nan_to_num(padded[:-1, :, -1] - padded[1:, :, 0], posinf=0, neginf=0)
    padded[1:] += steps.cumsum(axis=0)[..., None]
    onsets = (lead + padded.shape[2] * np.arange(len(epochs))) / sfreq
    events = [Event(float(onset), str(cue)) for onset, cue in zip(onsets, cues, strict=True)]
    samples = padded.transpose(0, 2, 1).reshape(-1, len(channels))
    return Recording.from_array(samples, channels, sfreq, events, "the epochs")
