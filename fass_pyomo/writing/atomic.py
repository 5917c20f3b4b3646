"""Write a file whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fass_pyomo.common.phrases import printable
from fass_pyomo.errors import InputError
from fass_pyomo.reading.schema import table_of_file


def check_writable(path: str | os.PathLike[str], inputs: Iterable[Path] = ()) -> None:
    """Raise now the InputError that `replacing` would raise after a long solve."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    for source in filter(os.path.exists, inputs):
        if source.is_dir():
            clash = target.parent == source.resolve() and table_of_file(target.name) is not None
            with suppress(OSError):
                tables = (file for file in source.iterdir() if table_of_file(file.name))
                clash = clash or any(target.samefile(file) for file in tables)
        else:
            clash = os.path.exists(target) and target.samefile(source)
        if clash:
            raise InputError(
                f"{printable(path)} is, or would become, part of the input. Write to another file."
            )
    with explained(path):
        if target.is_dir():
            raise IsADirectoryError(0, "it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(0, "it is read-only")
        if not _is_stream(path):
            probe = _sibling(target)
            probe.open("xb").close()
            probe.unlink()


@contextmanager
def replacing(path: str | os.PathLike[str], inputs: Iterable[Path] = ()) -> Iterator[BinaryIO]:
    """Yield a stream whose content takes the place of `path` if the block succeeds."""
    check_writable(path, inputs)
    if _is_stream(path):
        with explained(path), open(path, "wb") as stream:
            yield stream
        return
    target = Path(os.path.realpath(Path(path).expanduser()))
    draft = _sibling(target)
    try:
        with explained(path):
            with draft.open("xb") as stream:
                if target.exists():
                    shutil.copymode(target, draft)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()


def _is_stream(path: str | os.PathLike[str]) -> bool:
    """A device or a pipe cannot be replaced, only written to."""
    standard = os.fspath(path).startswith(("/dev/std", "/dev/fd/"))
    return standard or (os.path.exists(path) and not os.path.isfile(path))


def _sibling(target: Path) -> Path:
    return target.with_name(f".fass-{secrets.token_hex(6)}.tmp")


@contextmanager
def explained(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else None
        raise InputError(
            f"{printable(path)} cannot be written: {cause or error.strerror or error}. "
            "Any earlier file of that name is unchanged."
        ) from None
