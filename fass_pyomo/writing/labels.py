"""Names for an LP or MPS file, which every solver reads as names."""

import re
from typing import Any

from fass_pyomo.backends.linear import Model

_LONGEST_LABEL = 90
"""CBC reads no name over 100 characters, and Pyomo adds up to five to ours."""
_NUMERIC = re.compile(r"[\d#]|e\d|inf|nan", re.I)
"""A name that starts so is read as a number, and then another name."""
_KEYWORDS = re.split(
    r"\s+",
    """min minimize minimise minimum max maximize maximise maximum subject such st to that bound
    bounds free gen general generals int integer integers bin binary binaries semi semis sos sos1
    sos2 s1 s2 lazy user pwl pwlobj genconstraints end e name objsense objname rows columns rhs
    ranges marker quadobj qmatrix qsection qcmatrix csection delayedrows modelcuts usercuts
    indicators sets gencons pwlnam pwlcon endata one_var_constant""",
)
"""What some reader of LP or MPS files takes for a word of the format."""


class Labels:
    """Names such as x(r1,p,A), in which any other character is #, its hex code and #."""

    def __init__(self) -> None:
        self._given: dict[int, str] = {}
        self._taken: set[str] = set()

    def __call__(self, item: Model) -> str:
        if id(item) not in self._given:
            parts = index_parts(item.index())
            label = _plain(item.parent_component().name)
            label += f"({','.join(map(_plain, parts))})" if parts else ""
            if _NUMERIC.match(label) or label.lower() in _KEYWORDS:
                label = f"_{label}"
            if len(label) > _LONGEST_LABEL or label in self._taken:
                label = f"{label[: _LONGEST_LABEL - 12]}~{len(self._given)}"
            self._given[id(item)] = label
            self._taken.add(label)
        return self._given[id(item)]


def index_parts(index: Any) -> tuple[Any, ...]:
    return () if index is None else index if isinstance(index, tuple) else (index,)


def _plain(name: object) -> str:
    return re.sub(r"[^A-Za-z0-9_]", lambda match: f"#{ord(match[0]):x}#", str(name))
