"""A digest of all that can change a job's answer, which is the same in every process."""

import hashlib
import os
from collections.abc import Container, Iterator, Mapping
from dataclasses import MISSING, fields, is_dataclass
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fass_pyomo.common.pickling import default_of
from fass_pyomo.limits import Limits
from fass_pyomo.parts import Pairs, Providers, Requests, Services
from fass_pyomo.problem import Problem
from fass_pyomo.result import Result

FIRST_FIELDS: dict[type, tuple[str, ...]] = {
    Problem: (
        *("requests", "services", "providers", "candidates", "measure", "pins", "forbids"),
        *("objective", "higher_qos_is_better", "decimals", "extras"),
    ),
    Requests: ("names", "base_payment", "bonus", "reference_qos", "max_qos", "min_qos"),
    Services: ("names", "provider", "capacity", "min_load"),
    Providers: ("names", "capacity"),
    Pairs: ("request", "service", "measure"),
    Limits: ("pairs", "file_size", "unpacked_size", "model_pairs"),
}
"""The fields, in order, behind the keys in users' journals. Never add to these.

Any other field enters a digest only where it differs from its default. So a new field leaves the
stored keys valid, and a problem that uses it still gets a key of its own.
"""
_ABOUT_THE_INPUT = ("sources", "how_read", "value_words")
"""Where and how a problem was read changes no answer."""


def fingerprint(value: Any) -> str:
    """Digest by content: a file's bytes, an array's cells."""
    digest = hashlib.sha256()
    for piece in _pieces(value):
        digest.update(len(piece).to_bytes(8, "little") + piece)
    return digest.hexdigest()[:32]


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, str | os.PathLike) and os.path.isfile(os.path.expanduser(value)):
        yield Path(value).expanduser().read_bytes()
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield value.tobytes()
    elif isinstance(value, pd.DataFrame | pd.Series):
        yield value.to_csv().encode()
    elif isinstance(value, pd.Index | np.ndarray):
        yield repr(value.tolist()).encode()
    elif (members := _members(value)) is not None:
        for member in members:
            yield from _pieces(member)
    else:
        yield repr(value).encode()


def _members(value: Any) -> list[Any] | None:
    if isinstance(value, Result):
        return [value.assignment[["request", "provider", "service", "qos", "value"]]]
    if is_dataclass(value) and not isinstance(value, type):
        return _field_values(value)
    if isinstance(value, Mapping):
        return sorted(((repr(key), item) for key, item in value.items()), key=lambda pair: pair[0])
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    return list(value) if isinstance(value, list | tuple) else None


def _field_values(value: Any) -> list[Any]:
    own = [field.name for field in fields(value)]
    first = next((names for kind, names in FIRST_FIELDS.items() if isinstance(value, kind)), own)
    members = [getattr(value, name) for name in first if name != "sources"]
    later = _set_fields(value, besides={*first, *_ABOUT_THE_INPUT})
    return [*members, _spelled(later).encode()] if later else members


def _set_fields(value: Any, besides: Container[str] = ()) -> dict[str, str]:
    """Spell out the fields of a dataclass that differ from their defaults."""
    found = {}
    for field in fields(value):
        if field.name not in besides:
            text, default = _spelled(getattr(value, field.name)), default_of(field)
            if default is MISSING or text != _spelled(default):
                found[field.name] = text
    return found


def _spelled(value: Any) -> str:
    """Spell out a later field. Unlike `_pieces`, this keeps nesting and shapes apart."""
    if value is None or isinstance(value, str | Number):
        return repr(value.item() if isinstance(value, np.generic) else value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return f"{value.dtype}{value.shape}{fingerprint(value)}"
    if isinstance(value, pd.Index | np.ndarray):
        return _spelled(value.tolist())
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_spelled, value))}]"
    if isinstance(value, Mapping):
        return f"{{{','.join(sorted(map(_spelled, value.items())))}}}"
    if is_dataclass(value):
        return _spelled(_set_fields(value))
    raise TypeError(f"A sweep's key cannot yet hold a field of the type {type(value).__name__}.")
