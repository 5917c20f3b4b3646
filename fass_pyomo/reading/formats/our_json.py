"""Open a JSON file that this package wrote."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fass_pyomo.common.conventions import FORMAT_VERSION
from fass_pyomo.common.phrases import printable
from fass_pyomo.errors import InputError


@contextmanager
def our_json(data: bytes, label: str, origin: str) -> Iterator[dict[str, Any]]:
    """Yield the content. If the block trips over it, blame the file. `origin` says who writes."""
    try:
        content = json.loads(data)
        if content.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
            raise InputError(f"{label} was written by a later release. Upgrade fass-pyomo.")
        yield content
    except InputError:
        raise
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InputError(
            f"{label} is not the JSON that {origin} "
            f"({type(error).__name__}: {printable(error)[:100]})."
        ) from None
