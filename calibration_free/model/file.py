"""The model file: arrays and JSON in one .npz, with a format version and no pickle."""

import json
import math
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration_free.errors import InputError, TorchNeeded
from calibration_free.files import atomic_write
from calibration_free.model.interface import Decoder
from calibration_free.model.registry import decoder_type
from calibration_free.signal.steps import hop_size

# The newest that can be read. Version 2 adds the past trials of `sisae` and `ae-fbcsp`.
FORMAT_VERSION = 2
DEFAULT_MODEL = "riemann"
MAX_BYTES = 1 << 30
_HEADER = "model.json"


@dataclass(frozen=True, eq=False)
class Model:
    """One fitted decoder for each set of classes that it can tell apart.

    `name` is for messages and reports. `info` is free JSON about how the model was trained.
    """

    name: str
    decoders: tuple[Decoder, ...]
    info: Mapping[str, Any] = field(default_factory=dict)

    def decoder(self, classes: Sequence[str] | None = None) -> Decoder:
        """Return the decoder for these classes, in any order; by default the first.

        Raises:
            InputError: if the model has none for them. It lists those that it has.
        """
        for decoder in self.decoders:
            if classes is None or sorted(classes) == sorted(decoder.classes):
                return decoder
        known = " or ".join(",".join(decoder.classes) for decoder in self.decoders)
        raise InputError(
            f"Model '{self.name}' does not decode {','.join(classes or ())}. "
            f"Choose the classes {known}, or another model."
        )


def shipped_models() -> dict[str, Path]:
    """Return each pretrained model's file by name. Its card is beside it, as NAME.md."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "_models"
    if not folder.is_dir():
        folder = package.parent / "models"  # a checkout
    return {path.stem: path for path in sorted(folder.glob("*.npz"))}


def save_model(model: Model, path: str | Path) -> None:
    """Write the file whole or not at all, replacing any that is at `path`."""
    entries: list[dict[str, Any]] = []
    arrays = {}
    for index, decoder in enumerate(model.decoders):
        settings, own = decoder.to_data()
        entries.append({"method": decoder.method, "settings": settings})
        arrays.update({f"{index}/{key}.npy": np.asarray(value) for key, value in own.items()})
    # The oldest version that holds it all, so that an older release opens what it can.
    version = max((entry["settings"].get("format_version", 1) for entry in entries), default=1)
    header = {
        "format_version": version,
        "name": model.name,
        "info": dict(model.info),
        "decoders": entries,
    }
    # Members bear ZipInfo's fixed date, so a seeded fit gives the same bytes.
    with atomic_write(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=1))
        for name, array in arrays.items():
            member = zipfile.ZipInfo(name)
            member.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(member, "w") as file:
                np.lib.format.write_array(file, array, allow_pickle=False)


def load_model(name_or_path: str | Path | None = None) -> Model:
    """Load a shipped model by name, a model file, or with no argument the default model.

    A shipped name wins over a file of that name. Loading runs no code from the file.

    Raises:
        InputError: if there is no such model, or it is damaged or from a newer release.
        TorchNeeded: for an `eegnet` model, if PyTorch is not installed.
    """
    wanted, shipped = str(name_or_path or DEFAULT_MODEL), shipped_models()
    path = shipped.get(wanted.casefold(), Path(wanted))
    if not path.is_file():
        raise InputError(
            f"There is no model '{wanted}'. Give a model file or one of: {', '.join(shipped)}."
        )
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return _read(archive)
        except TorchNeeded:
            raise
        except InputError as error:
            raise InputError(f"Cannot load the model {path}. {error}") from error
        except Exception as error:  # damage can surface as any error of zlib, JSON or a decoder
            raise InputError(
                f"The model {path} is damaged or is not a bci-online model. "
                "Restore it from a copy, or train it again."
            ) from error


def _read(archive: zipfile.ZipFile) -> Model:
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise InputError("It unpacks to more than 1 GB, which no model does.")
    header = json.loads(archive.read(_HEADER), parse_constant=_refuse)
    if header["format_version"] > FORMAT_VERSION:
        raise InputError("A newer bci-online wrote it: update bci-online.")
    decoders = []
    for index, entry in enumerate(header["decoders"]):
        prefix = f"{index}/"
        arrays = {
            name.removeprefix(prefix).removesuffix(".npy"): _read_array(archive, name)
            for name in archive.namelist()
            if name.startswith(prefix)
        }
        decoder = decoder_type(entry["method"]).from_data(entry["settings"], arrays)
        _check(decoder)
        decoders.append(decoder)
    if not decoders:
        raise ValueError("no decoder")
    return Model(str(header["name"]), tuple(decoders), dict(header["info"]))


def _read_array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    with archive.open(name) as file:
        np.lib.format.read_magic(file)
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(file)
        # From the bytes that are there, so that a false shape cannot claim memory.
        array = np.frombuffer(bytearray(file.read()), dtype)
    if dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise ValueError(f"{name} is not finite numbers")
    return array.reshape(shape, order="F" if fortran else "C")


def _check(decoder: Decoder) -> None:
    start, stop = decoder.interval
    named = all(isinstance(name, str) for name in decoder.classes)
    timed = 1 <= hop_size(decoder.sfreq) <= 1024 and 0 <= start < stop < math.inf
    if not (named and timed and len(set(decoder.classes)) == len(decoder.classes) > 1):
        raise ValueError("impossible settings")


def _refuse(constant: str) -> None:
    raise ValueError(f"{constant} in the header")
