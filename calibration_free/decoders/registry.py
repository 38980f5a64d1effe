"""Methods by name. Each is imported on first use, since some need torch."""

from importlib import import_module
from typing import TYPE_CHECKING

from calibration_free.errors import InputError

if TYPE_CHECKING:
    from calibration_free.decoders.base import Decoder

METHODS = {
    "riemann": "riemann.decoder:Riemann",
    "sisae": "sisae:Sisae",
    "csp": "csp:Csp",
    "fbcsp": "csp:Fbcsp",
    "ae-fbcsp": "ae_fbcsp:AeFbcsp",
    "eegnet": "eegnet:Eegnet",
    "ga-som": "ga_som:GaSom",
}


def decoder_type(method: str) -> "type[Decoder]":
    if method not in METHODS:
        raise InputError(f"There is no decoder '{method}'. Choose from {', '.join(METHODS)}.")
    module, name = METHODS[method].split(":")
    return getattr(import_module(f"calibration_free.decoders.{module}"), name)
