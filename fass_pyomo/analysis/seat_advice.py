"""Where one more seat helps, in sentences."""

from typing import Any

import numpy as np
import pandas as pd

from fass_pyomo.analysis.seats import separate_seats
from fass_pyomo.common.nouns import Nouns
from fass_pyomo.common.phrases import quoted, service_name, two_numbers
from fass_pyomo.result import Result
from fass_pyomo.tally import Wording


def seat_sentences(
    result: Result, seats: pd.DataFrame, tried: int, possible: int, most: int, nouns: Nouns
) -> list[str]:
    """Return a heading, and a line for each seat."""
    scope = (
        f" (the likeliest {tried} of {possible:,} places were tried)" if tried < possible else ""
    )
    if seats.empty:
        return [f"One more seat would not make the assignment any fairer{scope}."]
    heading = f"Where one more seat helps most, confirmed by solving again{scope}"
    shown, wording = (
        list(seats.iloc[separate_seats(seats, most)].itertuples()),
        Wording.of(result.problem),
    )
    effects = [_effect(seat, result, wording, nouns) for seat in shown]
    gainers = [getattr(seat, "who", "") for seat in shown]  # an older pickle lacks the column
    if len(shown) > 1 and len(set(effects)) == 1 and all(gainers):
        heading, effects = f"{heading}. Each {effects[0]}", [""] * len(shown)
    lines = (
        f"  {_place(seat, nouns)}: {'. '.join(filter(None, said))}"
        for seat, *said in zip(shown, effects, gainers, strict=True)
    )
    return [f"{heading}:", *lines]


def _place(seat: Any, nouns: Nouns) -> str:
    limit = f"the limit of {nouns.provider.one} {quoted(seat.provider)}"
    if seat.raises == "provider":
        return limit
    name = quoted(service_name(seat.provider, seat.service))
    return f"{name} and {limit}" if seat.raises == "both" else name


def _effect(seat: Any, result: Result, wording: Wording, nouns: Nouns) -> str:
    if np.isnan(seat.lifts_from):
        return f"serves {nouns.request.counted(seat.served)} in all"
    if np.isnan(seat.lifts_to):  # other requests are served, whose demands are smaller
        return f"leaves {seat.fewer:,} fewer with {wording.phrase(seat.lifts_from)}"
    is_worst = seat.lifts_from == result.values[0] != seat.worst
    if wording.are_few and hasattr(seat, "fewer"):
        who = "nobody" if is_worst else f"{seat.fewer:,} fewer"
        return f"leaves {who} with {wording.phrase(seat.lifts_from)}"
    before, after = two_numbers(seat.lifts_from, seat.lifts_to)
    return f"improves {'the worst value' if is_worst else 'a value'} from {before} to {after}"
