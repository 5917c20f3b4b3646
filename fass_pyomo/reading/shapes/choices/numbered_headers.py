"""Find the headers that are numbered, and what the numbers seem to count."""

import re
from collections import Counter
from typing import TypeAlias

from fass_pyomo.reading.cells.places import Place, place_of_cell, places_in
from fass_pyomo.reading.cells.values import is_answer
from fass_pyomo.reading.shapes.name_column import given_name_column
from fass_pyomo.reading.shapes.sample import Sample
from fass_pyomo.reading.vocabulary import (
    CHOICE,
    CONTACT,
    IDENTIFIER,
    NAME,
    PERSON,
    REMARK,
    grid_headers,
)

Series: TypeAlias = dict[int, Place]
"""The place of each of some columns, by position."""


def could_head_choices(sample: Sample, is_first: bool) -> bool:
    """Whether the first row is a header, rather than a row with cells such as "Project 1".

    Below another full row, only a header that says "choice" will do.
    """
    found = {k: own for k, header in enumerate(sample.header) if (own := places_in(header))}
    sure = [k for k, own in found.items() if any(place.sureness for place in own)]
    positions = sure or (list(found) if is_first else [])
    headers = {sample.header[k] for k in positions}
    below = Counter(cell for k in positions for cell in sample.filled(k))
    first = sample.header[0] if sample.header else ""
    heads_names = not first or any(kind.are_in(first) for kind in (PERSON, NAME, IDENTIFIER))
    if not positions or (heads_names and is_first and not re.search(r"\d", first)):
        return bool(positions)
    if sure and (not is_first or not headers.isdisjoint(below)):
        # Services may be called "Choice 1", but most cells of a grid are places.
        answers = sum(n for cell, n in below.items() if place_of_cell(cell) or is_answer(cell))
        return 2 * answers < below.total()
    bare = all(map(str.isdecimal, headers))
    return bool(sure) or (
        headers.isdisjoint(below) and not (bare and not any(map(sample.is_text, positions)))
    )


def numbers_in_headers(sample: Sample) -> dict[int, list[Place]]:
    grid, numbered = grid_headers(sample.header), {}
    for k, header in enumerate(sample.header):
        # Of "Pick 3 [Art]" and "Pick 3 [1st]", only the item counts.
        if k in grid:
            question, item = grid[k]
            asks = CHOICE.are_in(question)
            numbered[k] = [
                own._replace(
                    rest=f"{question} {own.rest}",
                    sureness=own.sureness or int(asks and own.is_ordinal and own.rest == "_"),
                )
                for own in places_in(item)
            ]
        else:
            outside = places_in(re.sub(r"\(.*\)", "", header))
            numbered[k] = outside if any(own.sureness for own in outside) else places_in(header)
    return numbered | {k: [] for k in given_name_column(sample)}


def said_to_be_choices(numbered: dict[int, list[Place]]) -> Series:
    """Return the columns whose headers say "choice", each with its likeliest place.

    In "If your first choice is full, what is your second choice?" that is the one still free.
    """
    series: Series = {}
    for position, places in numbered.items():
        if sure := [place for place in places if place.sureness]:
            taken = {place.number for place in series.values()}
            series[position] = max(
                sure, key=lambda p: (p.sureness, p.number not in taken, p.is_ordinal)
            )
    return series


def numbered_alike(numbered: dict[int, list[Place]]) -> list[Series]:
    """Return each run of headers that differ only in a number, which counts up from the start."""
    groups: dict[str, Series] = {}
    for position, places in numbered.items():
        for place in places:
            groups.setdefault(place.rest, {})[position] = place
    found = []
    for rest, series in groups.items():
        numbers = sorted(place.number for place in series.values())
        first = 0 if numbers[0] == 0 and rest != "_" else 1
        personal = NAME.are(rest.replace("_", "")) or CONTACT.are_in(rest) or REMARK.are_in(rest)
        if (
            len(numbers) > 1
            and numbers == list(range(first, first + len(numbers)))
            and not personal
        ):
            found.append(series)
    return found
