"""What is shown of a table, and the small HTML displays for notebooks."""

from collections.abc import Sequence
from html import escape

import pandas as pd

from fass_pyomo.common.phrases import counted, printable, shortened


def shown_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the provider and QoS columns where a problem has none."""
    optional = [name for name in frame.columns if name.endswith(("provider", "qos"))]
    return frame.drop(columns=[n for n in optional if (frame[n].isna() | (frame[n] == "")).all()])


def card(
    title: str, lines: Sequence[str], head: pd.DataFrame, rows: int, noun: str, order: str = ""
) -> str:
    """Return a title, some lines and the first of `rows` rows, all escaped."""
    table = shown_columns(head).map(lambda c: shortened(c, 40) if isinstance(c, str) else c)
    text = "<br>".join(escape(printable(line)) for line in lines)
    # The classes keep MathJax from reading $ in a name as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{title}</strong>: {text}</p>'
        + (table.to_html(index=False, border=0) if len(table) else "")
        + f"<p><small>{len(table):,} of {counted(rows, noun)}{order}</small></p></div>"
    )
