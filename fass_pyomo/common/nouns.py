"""What a reader calls the requests, the services and the providers."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from fass_pyomo.common.phrases import quoted
from fass_pyomo.errors import InputError

_IRREGULAR = {"person": "people", "child": "children", "thesis": "theses", "staff": "staff"}


class Noun(NamedTuple):
    one: str
    many: str

    @classmethod
    def of(cls, text: str) -> "Noun":
        """Read `singular` or `singular/plural`.

        >>> [Noun.of(text).many for text in ("class", "activity", "day", "child", "Kind/Kinder")]
        ['classes', 'activities', 'days', 'children', 'Kinder']
        """
        one, _, many = (part.strip() for part in text.partition("/"))
        regular = re.sub(r"(?<=[^aeiou])y$", "ie", re.sub(r"(s|x|z|ch|sh)$", r"\1e", one)) + "s"
        return cls(one, many or _IRREGULAR.get(one, regular))

    def counted(self, count: int) -> str:
        return f"{count:,} {self.one if count == 1 else self.many}"


class Nouns(NamedTuple):
    request: Noun = Noun.of("request")
    service: Noun = Noun.of("service")
    provider: Noun = Noun.of("provider")

    @classmethod
    def of(cls, given: str | Iterable[str] | None) -> "Nouns":
        if given is None:
            return cls()
        several = isinstance(given, Iterable) and not isinstance(given, str)
        nouns = [Noun.of(str(text)) for text in (given if several else str(given).split(","))]
        if len(nouns) not in (2, 3) or not all(noun.one for noun in nouns):
            raise InputError(
                "--nouns takes a word for a request, one for a service and perhaps one for a "
                f"provider, as in student,project,supervisor, not {quoted(given)}."
            )
        return cls(*nouns)


OUR_NOUNS = Nouns()
