"""Checks of an argument that several functions take."""

from numbers import Integral, Real

from fass_pyomo.common.phrases import quoted
from fass_pyomo.errors import InputError


def whole_number(value: object, name: str, least: int = 0) -> int:
    """Return an option's value as an int, or refuse it."""
    is_whole = isinstance(value, Integral) or (
        isinstance(value, Real) and float(value).is_integer()
    )
    if not is_whole or value < least:  # type: ignore[operator]
        raise InputError(f"{name} must be a whole number of at least {least}, not {quoted(value)}.")
    return int(value)  # type: ignore[call-overload]


def check_time_limit(seconds: object) -> None:
    if seconds is not None and not (isinstance(seconds, Real) and float(seconds) >= 0):
        raise InputError(f"The time limit must be 0 or more seconds, not {quoted(seconds)}.")


def solver_name(given: object) -> str:
    if given is not None and not isinstance(given, str):
        raise InputError(f"solver must be a solver's name, such as 'highs', not {quoted(given)}.")
    return "auto" if given is None else given
