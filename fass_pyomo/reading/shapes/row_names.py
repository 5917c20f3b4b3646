"""Read the names along one side of a sheet, and give each name one row."""

import numpy as np
import pandas as pd

from fass_pyomo.common.arrays import Bools, Ints
from fass_pyomo.common.phrases import counted, listed, printable, quoted
from fass_pyomo.errors import InputError
from fass_pyomo.reading.cells.names import Names, read_names
from fass_pyomo.reading.cells.numbers import error_complaint
from fass_pyomo.reading.cells.spellings import merged_phrase, usual_spellings
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.columns import Cells, has_error
from fass_pyomo.reading.formats.sheet import Sheet
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.shapes.listing import sides


def read_labels(cells: Cells, sheet: Sheet, rows: Ints, kind: str, faults: Faults) -> Names:
    """Read the names along one side. A blank one, or a workbook's error, is a fault."""
    names = read_names(cells, escaped=sheet.delimiter is not None)
    faults.add_rows(
        sheet.label, rows[names.blank], lambda _: (None, f"a {kind} has no label. Add one.")
    )
    if sheet.typed_header:
        failed = np.flatnonzero(has_error(names.distinct)[names.codes])
        faults.add_rows(
            sheet.label, rows[failed], lambda k: (None, error_complaint(names[failed[k]]))
        )
    return names


def one_row_each(
    names: Names, sheet: Sheet, options: ReadOptions, otherwise: str = ""
) -> tuple[Names, Bools]:
    """Return the names of the rows that count, and which those are.

    With `--repeats best` all count, and the better value of each pair is taken later. `otherwise`
    says what else a repeated name could mean.
    """
    kind, label = sides(options)[0], printable(sheet.label)
    if options.merge_names and (changes := usual_spellings([names])):
        names = names.renamed(changes)
        options.account.tell(f"In {label}, names were merged: {merged_phrase(changes)}.")
    earlier = pd.Index(names.codes).duplicated(keep="last")
    earlier[names.blank] = False
    if not earlier.any():
        return names, ~earlier
    repeated = names.take(earlier).distinct.to_pylist()
    if options.repeats is None:
        first, second = sheet.rows[names.codes == names.codes[earlier][0]][:2]
        others = (
            f" So {'is' if len(repeated) == 2 else 'are'} {listed(repeated[1:])}."
            if repeated[1:]
            else ""
        )
        raise InputError(
            f"{label}, row {second}: the {kind} {quoted(repeated[0])} is there twice, first in row "
            f"{first}.{others} Pass --repeats last to keep the later row, or --repeats best to "
            "keep the better value of each pair. If they are not the same, rename one or take the "
            f"names from another column with --column {kind}=NAME. {otherwise}".strip()
        )
    kept = "the last row" if options.repeats == "last" else "the better value of each pair"
    options.account.note(
        f"In {label}, {counted(len(repeated), 'name')} came more than once, and {kept} was kept: "
        f"{listed(repeated)}."
    )
    keep = ~earlier if options.repeats == "last" else np.ones(len(earlier), dtype=bool)
    return names.take(keep), keep


def last_lines(names: Names, rows: Ints) -> Ints:
    """Return the number of the last row that has each distinct name."""
    lines = np.zeros(len(names.distinct), dtype=np.int64)
    np.maximum.at(lines, names.codes, rows)
    return lines
