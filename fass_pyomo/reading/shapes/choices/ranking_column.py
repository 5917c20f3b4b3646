"""Find the column that has a whole list of choices in each cell, as Microsoft Forms saves it."""

from fass_pyomo.common.phrases import flag, printable
from fass_pyomo.errors import InputError
from fass_pyomo.reading.schema import positions_named
from fass_pyomo.reading.shapes.choices.columns import ChoiceColumns, refuse_both, value_columns
from fass_pyomo.reading.shapes.listing import sides
from fass_pyomo.reading.shapes.sample import Sample
from fass_pyomo.reading.vocabulary import ORDERING, RANKING, REMARK


def ranking_column(sample: Sample) -> ChoiceColumns | None:
    """Two plausible readings are an InputError."""
    options, forced = sample.options, sample.options.shape == "choices"
    given = positions_named(options.column(sides(options)[1]) or "\0", sample.header)
    found = {
        k: own for k in range(len(sample.header)) if (own := _separator(sample, k, k in given))
    }
    if given and (given[0] in found or forced):
        return ChoiceColumns({given[0]: 1}, True, found.get(given[0], ";"))
    headed = [k for k in found if RANKING.are_in(sample.header[k])]
    found = {
        k: own for k, own in found.items() if k in headed or not REMARK.are_in(sample.header[k])
    }
    if not found:
        return None
    if len(value_columns(sample, found)) > 1 and not forced:
        if not headed:
            return None
        if options.maximize is not None or options.words:
            refuse_both(sample, list(found), "the other columns could be a matrix")
    # "Dietary preferences" is no ranking, so among several lists it takes a word such as "order".
    ordered = [k for k in found if ORDERING.are_in(sample.header[k])]
    if len(candidates := ordered or list(found)) > 1:
        commands = " or ".join(flag("column", f"service={sample.header[k]}") for k in candidates)
        raise InputError(
            f"{printable(sample.sheet.label)} has several columns of lists, and one can be read "
            f"as the choices. Say which with {commands}."
        )
    [position] = candidates
    return ChoiceColumns({position: 1}, position in headed, found[position])


def _separator(sample: Sample, position: int, is_given: bool) -> str | None:
    """A semicolon always parts a list. Other signs do where the column is known to hold lists."""
    is_last = sample.options.shape == "choices" and position == len(sample.header) - 1 == 1
    expected = is_given or is_last or (position > 0 and RANKING.are_in(sample.header[position]))
    if (
        not (expected or sample.words(position))
        or sample.is_time(position)
        or sample.is_contact(position)
    ):
        return None
    cells = sample.filled(position)
    split = {sign: sum(sign in cell for cell in cells) for sign in (";>|,\n" if expected else ";")}
    if expected and sample.is_numeric(position) and len(value_columns(sample, [position])) > 0:
        return None  # those are decimal commas
    if 2 * split[";"] >= max(split.values()) and split[";"] > (
        0 if expected else len(sample.texts(position)) / 3
    ):
        return ";"
    sign = max(split, key=split.__getitem__)
    if expected and split[sign] > len(cells) / 3:
        return sign
    numbers = [item.isdecimal() for cell in cells for item in cell.split()]
    return " " if expected and all(numbers) and len(numbers) > len(cells) else None
