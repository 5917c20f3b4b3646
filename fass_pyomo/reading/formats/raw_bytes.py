"""Get the bytes of a file or of standard input, unpacked and within the limits."""

import gzip
import io
import sys
import zlib
from pathlib import Path
from typing import IO

from fass_pyomo.common.phrases import printable
from fass_pyomo.errors import InputError
from fass_pyomo.limits import Limits

STDIN = Path("-")
_CHUNK = 2**22


def label_of(path: Path) -> str:
    return "standard input" if path == STDIN else printable(path)


def read_bytes(path: Path, limits: Limits) -> bytes:
    label = label_of(path)
    try:
        if path == STDIN:
            data = _read_stream(sys.stdin.buffer, label, limits)
        elif path.is_file():
            limits.enforce("file_size", path.stat().st_size, f"{label} has")
            data = path.read_bytes()
        else:
            with path.open("rb") as stream:
                data = _read_stream(stream, label, limits)
    except FileNotFoundError:
        raise InputError(f"{label} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{label} cannot be read: {error.strerror or error}.") from None
    return _gunzip(data, label, limits) if data.startswith(b"\x1f\x8b") else data


def _read_stream(stream: IO[bytes], label: str, limits: Limits) -> bytes:
    buffer = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        limits.enforce("file_size", buffer.tell() + len(chunk), f"{label} has at least")
        buffer.write(chunk)
    return buffer.getvalue()


def _gunzip(data: bytes, label: str, limits: Limits) -> bytes:
    try:
        # The size that a gzip file declares proves nothing, so count first and keep nothing.
        with gzip.open(io.BytesIO(data)) as stream:
            size = 0
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                limits.enforce("unpacked_size", size, f"{label} unpacks to at least")
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{label} is a damaged gzip file ({error}). Copy it again.") from None
