"""Gather the documents of a problem: from its folder, workbook or file, and from `--table`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fass_pyomo.common.phrases import flag, listed, quoted
from fass_pyomo.errors import InputError
from fass_pyomo.reading.assembly.named_tables import named_members
from fass_pyomo.reading.assembly.workbook_tables import is_tabular, workbook_tables
from fass_pyomo.reading.faults import Faults
from fass_pyomo.reading.formats.document import (
    Document,
    one_document,
    open_file,
    rows_document,
    sheet_document,
)
from fass_pyomo.reading.formats.raw_bytes import STDIN, label_of
from fass_pyomo.reading.formats.workbook import Workbook
from fass_pyomo.reading.options import ReadOptions
from fass_pyomo.reading.schema import file_stem, positions_named, table_named
from fass_pyomo.reading.vocabulary import CHOICE


class Sources:
    """Opens what a problem is read from, and remembers the paths, which output must not replace."""

    def __init__(self, options: ReadOptions) -> None:
        self.documents: dict[str, Document] = {}
        self.paths: list[Path] = []
        self.faults = Faults()
        self._options = options

    def add_data(self, data: Any) -> None:
        self._add_given(Path())
        rows = _lists(data) if self._options.shape == "choices" else []
        self._add_scores(rows_document(rows, "the data") if rows else _in_memory(data, "the data"))

    def add_file(self, path: Path) -> None:
        opened = self._open(path)
        if not isinstance(opened, Workbook):
            self._add_given(path.parent)
            self._add_scores(opened)
            return
        taken = self._add_given(path.parent, opened)
        if len(opened.names) == 1 and not taken:
            self._add_scores(one_document(opened, "scores"))
        else:
            sheets = [name for name in opened.names if name not in taken]
            self.documents |= workbook_tables(
                opened, sheets, self.documents, self._options, self.faults
            )

    def add_folder(self, folder: Path) -> None:
        self.paths.append(folder.resolve())
        self._add_given(folder)
        files = {
            label_of(path): path for path in table_files(folder) if path.resolve() not in self.paths
        }
        stems = {label: str(file_stem(path.name)) for label, path in files.items()}
        named = named_members(stems, self.documents, self._options, self.faults)
        if not (named or self.documents or self.faults):
            raise InputError(
                f"{label_of(folder)} has no file named for a table. It needs 'requests' and "
                "'services', or 'scores'."
                + (f" It has {listed(files)}; name one with --table scores=FILE." if files else "")
            )
        for table, label in named.items():
            with self.faults.collecting():
                self.documents[table] = _table_in(self._open(files[label]), table)

    def _open(self, path: Path) -> Document | Workbook:
        opened = open_file(path, self._options)
        self.paths += [] if path == STDIN else [path.resolve()]
        return opened

    def _add_scores(self, document: Document) -> None:
        if "scores" in self.documents:
            raise InputError(
                f"Both {document.label} and --table give the scores. Leave out --table scores."
            )
        self.documents["scores"] = document

    def _add_given(self, home: Path, book: Workbook | None = None) -> list[str]:
        """Open what `--table` names, and return the sheets of `book` among it."""
        taken = []
        for table, theirs in (self._options.tables or {}).items():
            if not isinstance(theirs, str | os.PathLike):
                self.documents[table] = _in_memory(theirs, f"the {table} table")
            elif (
                book
                and (sheet := _sheet_named(str(theirs), book))
                and not (theirs not in book.names and os.path.isfile(theirs))
            ):
                self.documents[table] = sheet_document(book, sheet)
                taken.append(sheet)
            else:
                self.documents[table] = self._other_file(os.fspath(theirs), table, home, book)
        return taken

    def _other_file(self, name: str, table: str, home: Path, book: Workbook | None) -> Document:
        """Open a file, or the sheet FILE:SHEET, from the working folder or the problem's."""
        for file, sheet in ((name, ""), name.rpartition(":")[::2]):
            paths = (Path(file).expanduser(), home / file) if file else ()
            if path := next((p for p in paths if p == STDIN or os.path.exists(p)), None):
                opened = self._open(path)
                if not sheet:
                    return _table_in(opened, table)
                if isinstance(opened, Workbook) and (own := _sheet_named(sheet, opened)):
                    return sheet_document(opened, own)
                book = opened if isinstance(opened, Workbook) else None
        sheets = f", and the sheets of {book.label} are {listed(book.names)}" if book else ""
        raise InputError(
            f"--table gives {quoted(name)} for the {table}. There is no such file{sheets}."
        )


def table_files(folder: Path) -> list[Path]:
    try:
        return sorted(
            path for path in folder.iterdir() if file_stem(path.name) and not path.is_dir()
        )
    except OSError as error:
        raise InputError(f"{label_of(folder)} cannot be read: {error.strerror}.") from None


def _sheet_named(name: str, book: Workbook) -> str | None:
    found = positions_named(name, book.names)
    return book.names[found[0]] if len(found) == 1 else None


def _table_in(opened: Document | Workbook, table: str) -> Document:
    """Return a file's table. In a workbook, the other sheets may be notes."""
    if (
        isinstance(opened, Workbook)
        and len(opened.names) > 1
        and table not in map(table_named, opened.names)
    ):
        sheets = [sheet_document(opened, name) for name in opened.names]
        if len(tables := list(filter(is_tabular, sheets))) == 1:
            return tables[0]
        raise InputError(
            f"{opened.label} has the sheets {listed(opened.names)}. Say which is the {table} "
            f"table, as in {flag('table', f'{table}={opened.label}:{opened.names[-1]}')}."
        )
    return one_document(opened, table)


def _in_memory(data: Any, label: str) -> Document:
    if isinstance(data, np.ndarray | list | Mapping):
        try:
            data = pd.DataFrame(data)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{label.capitalize()} is neither a table nor a matrix: {error}."
            ) from None
    return Document(data, label, is_in_memory=True)


def _lists(data: Any) -> list[list[Any]]:
    """Return a list of lists, or a dict from each name to its choices, as rows; else nothing."""
    if isinstance(data, Mapping) and not any(CHOICE.are_in(str(key)) for key in data):
        own = [[name, *row] for name, row in data.items() if isinstance(row, list | tuple)]
        return [["request", "choices"], *own] if len(own) == len(data) else []
    are_rows = isinstance(data, list) and all(isinstance(row, list | tuple) for row in data)
    return list(map(list, data)) if are_rows else []
