"""Methods by name. Each is imported on first use, since some need torch."""

from importlib import import_module
from typing import TYPE_CHECKING

from calibration_free.errors import InputError

if TYPE_CHECKING:
    from calibration_free.model.interface import Decoder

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
    if method not in METHODS:
        raise InputError(f"There is no decoder '{method}'. Choose from {', '.join(METHODS)}.")
    module, name = METHODS[method].split(":")
    return getattr(import_module(f"calibration_free.decoders.{module}"), name)
