"""Find a place in a list, such as "2nd choice" or "Wunsch 3", in a header or a cell."""

import re
from typing import NamedTuple

from fass_pyomo.common.phrases import ORDINALS
from fass_pyomo.reading.vocabulary import CHOICE, OPTION, unaccented, words

_OTHER_ORDINALS = (
    "top|erst(?:e[rns]?)?|premiere?|primer[oa]?|primeir[oa]|prim[oa]|eerste|forst[ae]|перв[ыао].|pierwsz.",
    "zweit(?:e[rns]?)?|deuxieme|seconde|segund[oa]|second[oa]|tweede|andr[ae]|втор[оа].|drug[ia]",
    "dritt(?:e[rns]?)?|troisieme|tercer[oa]?|terceir[oa]|terz[oa]|derde|tredje|трет[иь].|trzeci.?",
    "forth|viert(?:e[rns]?)?|quatrieme|[cq]uart[oa]|vierde|fjarde|fjerde|четверт..",
    "funft(?:e[rns]?)?|cinquieme|quint[oa]|vijfde|femte|пят..",
    "sechst(?:e[rns]?)?|sixieme|se[xs]t[oa]|zesde",
    *("siebt(?:e[rns]?)?|septieme|septim[oa]", "achte[rns]?|huitieme|octav[oa]"),
    *("neunt(?:e[rns]?)?|neuvieme|noven[oa]", "zehnt(?:e[rns]?)?|dixieme|decim[oa]"),
)
_LATER = "eleventh twelfth thirteenth fourteenth fifteenth sixteenth seventeenth eighteenth"
_ORDINALS = [*map("|".join, zip(ORDINALS, _OTHER_ORDINALS, strict=True)), *_LATER.split()]
_CARDINALS = "one two three four five six seven eight nine ten".split()  # noqa: SIM905
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_NUMERALS = "一二三四五六七八九十"
_CHOICE, _LETTER = f"(?:{CHOICE.pattern})", "[a-zа-я]"
_NUMBER = re.compile(
    rf"(?P<digits>(?<!\d)\d{{1,3}}(?!\d))(?P<ending>(?:st|nd|rd|th|i?eme|i?ere?|re|[eao]|ste|de|te)\b)?"
    rf"|(?<!{_LETTER})(?P<ordinal>{unaccented('|'.join(_ORDINALS))})(?=\b|{_CHOICE})"
    rf"|\b(?P<cardinal>{'|'.join(_CARDINALS)})\b|(?P<numeral>[{_NUMERALS}])"
    rf"|(?<= )(?P<roman>{'|'.join(_ROMAN)})$"
)
_ANY_CHOICE = f"(?:{_CHOICE}|{OPTION.pattern})(?!{_LETTER})"
_CHOICE_NEXT = re.compile(rf" ?{_ANY_CHOICE}")
_CHOICE_SOON = re.compile(rf" ?(?:\w+ ){{0,2}}{_ANY_CHOICE}")
_CHOICE_ALONE = re.compile(rf" ?{_CHOICE}(?!{_LETTER})(?: [^\W\d]+)?")
_CHOICE_BEFORE = re.compile(rf"(?<!{_LETTER}){_CHOICE}(?: (?:no|nr|number|num))? ?$")


class Place(NamedTuple):
    number: int
    rest: str
    """The words around the number, which the headers of one series share."""
    is_ordinal: bool
    sureness: int
    """How clearly the text says that this is the place of a choice, from 0 (not at all) to 2."""


def places_in(text: str) -> list[Place]:
    """Return each number in a text, whether in digits or in words.

    >>> [(p.number, p.sureness) for p in places_in("4. What is your 2nd choice of club?")]
    [(4, 0), (2, 2)]
    >>> [places_in(text)[0][:2] for text in ("Zweitwunsch", "第三志愿", "Project 12")]
    [(2, '_ wunsch'), (3, '第 _ 志愿'), (12, 'project _')]
    """
    plain, found = words(text), []
    for match in _NUMBER.finditer(plain):
        before, after = plain[: match.start()], plain[match.end() :]
        is_ordinal = bool(match["ending"] or match["ordinal"]) or before.rstrip().endswith("第")
        follows = _CHOICE_BEFORE.search(before) is not None
        if is_ordinal:
            beside = (_CHOICE_NEXT.match(after) and match[0] != "top") or (follows and not after)
            sureness = 2 if beside else 1 if _CHOICE_SOON.match(after) else 0
        # "Rank [1]" may be about a service called 1, and "Pick two" is a question.
        elif follows and not re.search(r"\[\s*\d+\s*\]\s*$", text):
            sureness = 1 if match["cardinal"] else 2
        else:
            sureness = 1 if _CHOICE_ALONE.fullmatch(after) else 0
        rest = f"{before.strip()} _ {after.strip()}".strip()
        found.append(Place(_number(match), rest, is_ordinal, sureness))
    return found


def place_of_cell(text: str) -> int | None:
    """Return the place that a cell of a grid gives its service, if that is all it says.

    >>> [place_of_cell(text) for text in ("1st choice", "Third", "Choice 2", "1st year", "Room 2")]
    [1, 3, 2, None, None]
    """
    places = places_in(text) if len(text) <= 60 else []
    is_class = re.fullmatch(r"\d+[aeoAEO]", text)  # as 7A is
    sure = [
        p.number for p in places if p.sureness or (p.is_ordinal and p.rest == "_" and not is_class)
    ]
    return sure[0] if len(set(sure)) == 1 and sure[0] > 0 else None


def _number(match: re.Match[str]) -> int:
    if match["ordinal"]:
        spelled = match["ordinal"]
        return next(
            k for k, own in enumerate(_ORDINALS, 1) if re.fullmatch(unaccented(own), spelled)
        )
    if match["roman"]:
        return 1 + _ROMAN.index(match[0])
    if match["digits"]:
        return int(match["digits"])
    return 1 + (_CARDINALS.index(match[0]) if match["cardinal"] else _NUMERALS.index(match[0]))
