"""A method's settings: a frozen dataclass whose defaults are the paper's."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, replace
from types import UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from calibration_free.errors import InputError
from calibration_free.signal.design import Band

S = TypeVar("S")


def overridden(defaults: S, overrides: Mapping[str, Any]) -> S:
    """Return a copy of a settings dataclass, with values from the command line or from JSON.

    Raises:
        InputError: for an unknown name, a value of the wrong kind, or a negative number.
    """
    untyped: Any = defaults
    names, hints = [field.name for field in fields(untyped)], get_type_hints(type(defaults))
    values = {}
    for name, value in overrides.items():
        if name not in names:
            raise InputError(f"There is no setting '{name}'. Choose from: {', '.join(names)}.")
        try:
            values[name] = _converted(value, hints[name])
        except (TypeError, ValueError):
            example = json.dumps(getattr(defaults, name))
            raise InputError(
                f"The setting {name} cannot be {value!r}. Give a value like its default, {example}."
            ) from None
    return replace(untyped, **values)


def require(condition: bool, rule: str) -> None:
    """Raise an InputError that states `rule`, unless the settings meet `condition`."""
    if not condition:
        raise InputError(f"Change the settings: {rule}.")


def require_bands(bands: tuple[Band, ...], sfreq: float) -> None:
    """Raise InputError unless there are bands, and each lies below half of `sfreq`."""
    sound = bool(bands) and all(0 < low < high < sfreq / 2 for low, high in bands)
    require(sound, f"a band is [low, high], between 0 and {sfreq / 2:g} Hz")


def _converted(value: Any, hint: Any) -> Any:
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        try:
            return _converted(value, parts[0])
        except (TypeError, ValueError):
            return _converted(value, parts[1])
    if origin is tuple:
        items = value if isinstance(value, list | tuple) else [value]
        kinds = [parts[0]] * len(items) if parts[-1] is ... else parts
        return tuple(_converted(item, kind) for item, kind in zip(items, kinds, strict=True))
    if origin is Literal:
        return parts[parts.index(value)]
    if hint is float and type(value) is int:
        value = float(value)
    if type(value) is not hint or (hint in (int, float) and not 0 <= value < math.inf):
        raise TypeError(value)
    return value
