"""The methods by name, and which of them need PyTorch. This module loads no NumPy."""

from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from calibration_free.errors import InputError, TorchNeeded

if TYPE_CHECKING:
    from calibration_free.model.interface import Decoder

# Each is imported on first use, as "module:class" under calibration_free.decoders.
METHODS = {
    "riemann": "riemann.decoder:Riemann",
    "sisae": "sisae.decoder:Sisae",
    "csp": "csp.decoder:Csp",
    "fbcsp": "csp.decoder:Fbcsp",
    "ae-fbcsp": "ae_fbcsp.decoder:AeFbcsp",
    "eegnet": "eegnet.decoder:Eegnet",
    "ga-som": "ga_som.decoder:GaSom",
}


def decoder_type(method: str) -> "type[Decoder]":
    """Import and return the class of one of METHODS.

    Raises:
        InputError: if there is no such method.
        TorchNeeded: for `eegnet` without PyTorch, the one method that also decodes with it.
    """
    if method not in METHODS:
        raise InputError(f"There is no decoder '{method}'. Choose from {', '.join(METHODS)}.")
    if method == "eegnet":
        _require_torch("The decoder eegnet")
    module, name = METHODS[method].split(":")
    return getattr(import_module(f"calibration_free.decoders.{module}"), name)


def can_train(method: str, settings: Mapping[str, Any] | None = None) -> bool:
    """Tell whether what training `method` needs is installed. Quick: it imports nothing."""
    try:
        return not _trains_in_torch(method, settings or {}) or find_spec("torch") is not None
    except ImportError:
        return False


def require_installed(method: str, settings: Mapping[str, Any] | None = None) -> None:
    """Raise TorchNeeded if training `method` needs PyTorch, and that cannot be imported."""
    if _trains_in_torch(method, settings or {}):
        _require_torch(f"Training {method}")


def _trains_in_torch(method: str, settings: Mapping[str, Any]) -> bool:
    if method == "ae-fbcsp":
        return settings.get("autoencoder") is not False
    return method in ("sisae", "eegnet")


def _require_torch(work: str) -> None:
    """Every use of PyTorch comes through here first."""
    try:
        import_module("torch")
    except (ImportError, OSError) as error:  # Windows reports a missing DLL as an OSError
        raise TorchNeeded(work) from error
