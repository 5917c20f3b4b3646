"""A progress bar for work that turns out to be long."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(total: int, unit: str, show: bool | None) -> Iterator[Callable[..., None]]:
    """Yield a function that takes how much is done, and perhaps a remark.

    The bar appears after one second. It is plain text, so a notebook needs no widgets for it.
    """
    if not _is_watched(show):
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


def announce(text: str, show: bool | None = None) -> None:
    """Say why there is a wait."""
    if _is_watched(show):
        print(text, file=sys.stderr, flush=True)


def _is_watched(show: bool | None) -> bool:
    """With `show` None, progress is shown at a terminal and in Jupyter."""
    if show is not None:
        return show
    stream = sys.stderr
    in_jupyter = type(stream).__module__.startswith("ipykernel")
    return in_jupyter or (stream is not None and stream.isatty())
