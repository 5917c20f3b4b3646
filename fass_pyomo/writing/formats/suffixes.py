"""Choose a format that fits the file's name, or standard output."""

import os
from pathlib import Path

from fass_pyomo.common.choices import FORMATS, TEXT_FORMATS
from fass_pyomo.common.phrases import listed, quoted
from fass_pyomo.errors import InputError


def format_for(path: str | os.PathLike[str], format: str | None) -> str:
    if format is not None and format not in FORMATS:
        raise InputError(f"Unknown format {quoted(format)}. The formats are {listed(FORMATS)}.")
    suffix = Path(Path(path).name.lower().removesuffix(".gz")).suffix[1:]
    chosen = format or (suffix if suffix in FORMATS else "csv")
    binary = {chosen, suffix} & set(FORMATS) - set(TEXT_FORMATS)
    packed = Path(path).suffix.lower() == ".gz"
    if (
        suffix in ("tsv", "xls", "ods")
        or (suffix in binary and suffix != chosen)
        or (binary and packed)
    ):
        raise InputError(
            f"The name {quoted(Path(path).name)} does not fit the format {chosen}. End it in "
            ".csv, .json, .xlsx or .parquet, or for text in .gz, and leave out --format."
        )
    return chosen


def require_text(format: str) -> None:
    if format not in TEXT_FORMATS:
        raise InputError(f"The format {format} is not text. Name a file with --output.")
