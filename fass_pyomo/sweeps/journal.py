"""The record of a sweep's finished jobs: one line of JSON each, only ever added to."""

import json
from pathlib import Path

from fass_pyomo.common.conventions import FORMAT_VERSION
from fass_pyomo.common.phrases import printable
from fass_pyomo.errors import InputError
from fass_pyomo.sweeps.jobs import Outcome, Row
from fass_pyomo.writing.atomic import explained


class Journal:
    def __init__(self, table: Path) -> None:
        self.path = table.with_name(f"{table.name}.journal")
        self.rows: dict[str, dict[str | None, Row]] = {}
        """By key, and then by `Outcome.inputs`."""
        with explained(self.path):
            data = self.path.read_bytes() if self.path.exists() else b""
        self._is_torn = not data.endswith(b"\n") and bool(data)
        for line in data.splitlines():
            try:
                entry = json.loads(line)
                is_later = entry["format_version"] > FORMAT_VERSION
                row = dict(entry["row"])
                self.rows.setdefault(entry["key"], {})[entry.get("inputs")] = row
            except (ValueError, KeyError, TypeError):  # cut short by a crash: the job runs again
                continue
            if is_later:
                raise InputError(f"{printable(self.path)} is from a later release. Upgrade.")

    def add(self, key: str, outcome: Outcome) -> None:
        entry = {"format_version": FORMAT_VERSION, "key": key, "row": outcome.row}
        line = json.dumps(entry | ({"inputs": outcome.inputs} if outcome.inputs else {}))
        with explained(self.path), self.path.open("a", encoding="ascii") as stream:
            stream.write(f"\n{line}\n" if self._is_torn else f"{line}\n")
        self._is_torn = False
