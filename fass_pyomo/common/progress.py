"""A progress bar for work that turns out to be long."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(total: int, unit: str, show: bool | None) -> Iterator[Callable[..., None]]:
    """Yield a function that takes how much is done, and perhaps a remark.

    The bar appears after one second: with `show` None, at a terminal and in Jupyter. It is plain
    text, so a notebook needs no widgets for it.
    """
    if show is None:
        stream = sys.stderr
        in_jupyter = type(stream).__module__.startswith("ipykernel")
        show = in_jupyter or (stream is not None and stream.isatty())
    if not show:
        yield lambda *_: None
        return
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} {unit} [{elapsed}]{desc}"
    with tqdm(total=total, unit=unit, bar_format=layout, delay=1, leave=False, miniters=0) as bar:

        def update(done: int, remark: str | None = None) -> None:
            if remark is not None:
                bar.set_description_str(remark, refresh=False)
            bar.update(done - bar.n)

        yield update
