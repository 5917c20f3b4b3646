"""Open the zip archive that an .xlsx or .ods workbook is, within the limits."""

import io
import zipfile

from fass_pyomo.limits import Limits


def holds(data: bytes, member: str) -> bool:
    """Whether an archive has this file. A damaged one has none, and is refused on opening."""
    try:
        return member in zipfile.ZipFile(io.BytesIO(data)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def open_archive(data: bytes, label: str, limits: Limits) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    limits.enforce("unpacked_size", size, f"{label} unpacks to")
    if archive.testzip() is not None:  # also shows that those sizes are true
        raise zipfile.BadZipFile("a checksum is wrong")
    return archive


def local(name: str) -> str:
    """Return an XML name without its namespace."""
    return name.rpartition("}")[2]
