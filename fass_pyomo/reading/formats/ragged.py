"""Refuse the rows of a text file that have too few or too many cells."""

import numpy as np

from fass_pyomo.common.phrases import counted
from fass_pyomo.errors import InputError
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.sheet import Sheet

_ADVICE = "Add the missing cells, and put quotes around any cell that holds the delimiter."


def refuse_ragged(sheet: Sheet, otherwise: str = "") -> None:
    """Several such rows are one fault. `otherwise` says what else the file could be."""
    rows = list(sheet.ragged)

    def complaint(k: int) -> str:
        cells, width = sheet.ragged[rows[k]]
        return f"{counted(cells, 'cell')} where the table has {width}"

    if len(rows) > (1 if otherwise else Faults.SHOWN_OF_A_KIND):
        raise InputError(
            f"{sheet.label}, row {rows[0]}: {complaint(0)}, and "
            f"{counted(len(rows) - 1, 'more row')} of another length. {_ADVICE} {otherwise}".strip()
        )
    faults = Faults()
    faults.add_rows(
        sheet.label,
        np.array(rows),
        lambda k: (None, f"{complaint(k)}. {_ADVICE} {otherwise}".strip()),
    )
    faults.raise_any()
