"""Zero-calibration EEG decoding: arrays in, probabilities out.

The names in __all__ and in calibration_free.estimators are public. Every other module may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from calibration_free.control.chooser import Chooser
    from calibration_free.decisions import Step, Trial
    from calibration_free.effort.level import effort_level
    from calibration_free.errors import InputError
    from calibration_free.model.file import load_model
    from calibration_free.recordings.read import read_recording
    from calibration_free.stream import StreamDecoder

__all__ = [
    "Chooser",
    "InputError",
    "Step",
    "StreamDecoder",
    "Trial",
    "effort_level",
    "load_model",
    "read_recording",
]

_MODULES = {
    "Chooser": "control.chooser",
    "InputError": "errors",
    "effort_level": "effort.level",
    "load_model": "model.file",
    "read_recording": "recordings.read",
}


def __getattr__(name: str) -> Any:
    # Lazy, so that `bci-online --help` does not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'stream')}"), name)
