"""The options that say how to read the input."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field

from fass_pyomo.common.arguments import whole_number
from fass_pyomo.common.choices import LABELS
from fass_pyomo.common.phrases import listed, quoted
from fass_pyomo.errors import InputError
from fass_pyomo.limits import DEFAULT_LIMITS, Limits
from fass_pyomo.reading.schema import COLUMN_NAMES, canonical

_NAMED_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


@dataclass
class ReadOptions:
    """The options of one call of `read`, checked once. `fass_pyomo.read` describes them."""

    maximize: bool | None = None
    capacity: int | None = None
    objective: str | None = None
    higher_qos_is_better: bool = False
    decimals: int | None = None
    missing: str | float | None = None
    columns: Mapping[str, str] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal_mark: str | None = None
    labels: str | None = None
    limits: Limits = DEFAULT_LIMITS
    guessed_encoding: str | None = field(default=None, init=False)
    """The files of one problem were saved alike, so the first guess serves the rest."""

    def __post_init__(self) -> None:
        if self.capacity is not None:
            self.capacity = whole_number(self.capacity, "capacity")
        if self.decimal_mark not in (None, ".", ","):
            raise InputError(f"The decimal mark is '.' or ',', not {quoted(self.decimal_mark)}.")
        if self.labels not in (None, *LABELS):
            raise InputError(f"labels is one of {listed(LABELS)}, not {quoted(self.labels)}.")
        if self.delimiter is not None:
            self.delimiter = _NAMED_DELIMITERS.get(self.delimiter, self.delimiter)
            if len(self.delimiter.encode()) != 1 or self.delimiter in '"\r\n':
                raise InputError(
                    "The delimiter is one ASCII character, or one of comma, semicolon, tab and "
                    f"space, not {quoted(self.delimiter)}."
                )
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                self.encoding = codecs.lookup(self.encoding).name
            except (LookupError, ValueError):
                raise InputError(
                    f"Unknown encoding {quoted(self.encoding)}. Try utf-8, cp1252 or cp1251."
                ) from None
        for ours in self.columns or {}:
            if canonical(ours) is None:
                raise InputError(
                    f"--column maps one of our column names to yours, as in request=user, and "
                    f"{quoted(ours)} is not one of ours: {listed(COLUMN_NAMES, most=20)}."
                )
        self.columns = {str(canonical(k)): str(v) for k, v in (self.columns or {}).items()}
