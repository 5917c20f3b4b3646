"""The errors that the package raises on purpose, and its one warning."""

import warnings
from collections.abc import Iterable


class FassError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(FassError, ValueError):
    """The input or an option is wrong. The message names the cause and the remedy."""


class InputWarning(UserWarning):
    """Input was read by a guess, or has no effect. The message names the option that settles it."""


class UnusedColumnsWarning(InputWarning):
    """Names the columns that have no effect."""

    beside_constraints = ""
    """What is left to say if there are side constraints, which may well use some of them."""


class InfeasibleError(FassError):
    """No valid assignment exists.

    `requests`, `services` and `providers` hold the names in conflict, all of them, even where the
    message shortens a list.
    """

    def __init__(
        self,
        message: str,
        requests: Iterable[str] = (),
        services: Iterable[str] = (),
        providers: Iterable[str] = (),
    ) -> None:
        super().__init__(message)
        self.requests = list(requests)
        self.services = list(services)
        self.providers = list(providers)


class SolverError(FassError):
    """The solver is missing, failed, or gave an answer that did not pass our checks."""


class TimeLimitError(FassError):
    """The solve was stopped before it had any valid assignment to return."""


def warn(message: str) -> None:
    """Tell the user about a guess, or about input that has no effect."""
    warnings.warn(message, InputWarning, stacklevel=2)
