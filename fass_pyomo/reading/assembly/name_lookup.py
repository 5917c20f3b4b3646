"""Look up the names in one table among those that another table lists."""

from difflib import get_close_matches

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fass_pyomo.common.arrays import Ints, positions
from fass_pyomo.common.phrases import listed, printable, quoted
from fass_pyomo.parts import NO_PROVIDER, pair_keys
from fass_pyomo.reading.cells.spellings import spelling_key
from fass_pyomo.reading.shapes.records import Records

UNKNOWN = -1


def index_in(names: pa.Array, known: pa.Array) -> Ints:
    """Return the position of each name among `known`, or UNKNOWN."""
    return pc.index_in(names, value_set=known).fill_null(UNKNOWN).to_numpy()


def nearest(name: str, known: pa.Array) -> str | None:
    """Return the known name that `name` was most likely meant to be."""
    same = known.filter(pc.equal(pc.utf8_lower(known), name.lower()))
    if len(same):
        return same[0].as_py()
    if len(known) > 2000:  # difflib is slow, so give it the neighbours in alphabetical order
        ordered = known.sort()
        place = pc.sum(pc.less(ordered, name)).as_py()
        known = ordered[max(0, place - 1000) : place + 1000]
    return next(iter(get_close_matches(name[:200], known.to_pylist(), n=1, cutoff=0.5)), None)


class NameLookup:
    """The names of one kind, and where they are listed."""

    def __init__(self, kind: str, names: pa.Array, home: str) -> None:
        self.kind, self.names, self._home = kind, names, home

    def look_up(self, table: Records) -> Ints:
        """Return the number of each row's name. An unknown name is a fault, once."""
        column = table.names[self.kind]
        if column.distinct is self.names and len(column.blank) == 0:
            return column.codes
        found = index_in(column.distinct, self.names)
        numbers = found[column.codes]
        if self.kind != "provider":  # a blank name is a fault of its own
            numbers[column.blank] = UNKNOWN
        if (found == UNKNOWN).any():
            rows = np.setdiff1d(np.flatnonzero(numbers == UNKNOWN), column.blank)
            first = np.sort(rows[np.unique(column.codes[rows], return_index=True)[1]])
            table.fault(first, self.kind, lambda row: self._complaint(column[row]))
            # A matrix or a list of choices also names those who have no pair.
            for code in np.setdiff1d(np.flatnonzero(found == UNKNOWN), column.codes)[:10]:
                if name := column.distinct[code].as_py():
                    table.fault_whole(self._complaint(name))
        return numbers

    def _complaint(self, name: str) -> str:
        match = nearest(name, self.names)
        advice = f"Did you mean {quoted(match)}?" if match else "Add it there, or correct the name."
        if match and spelling_key(match) == spelling_key(name):
            advice += " To read such spellings as one, pass --merge-names."
        return f"{quoted(name)} is not a {self.kind} in {printable(self._home)}. {advice}"


class ServiceLookup:
    """Services, named by provider and name, or by the name alone where that is unique."""

    def __init__(
        self, names: NameLookup, providers: NameLookup, name: Ints, provider: Ints
    ) -> None:
        self.names, self.providers, self.name, self.provider = names, providers, name, provider

    def __len__(self) -> int:
        return len(self.name)

    def look_up(self, table: Records) -> Ints:
        name = self.names.look_up(table)
        if "provider" not in table and np.array_equal(self.name, np.arange(len(self.names.names))):
            return name
        provider = np.full(len(name), UNKNOWN, dtype=np.int32)
        alone = np.ones(len(name), dtype=bool)
        if "provider" in table:
            provider = self.providers.look_up(table)
            alone[:] = False
            alone[table.names["provider"].blank] = True
        service, ambiguous = self.find(name, provider, alone)
        table.fault(ambiguous, "service", lambda row: self._ambiguous(name[row]))
        if "provider" in table:
            strays = (service == UNKNOWN) & (name != UNKNOWN) & (provider != UNKNOWN) & ~alone
            table.fault(strays, "provider", lambda row: self._stray(name[row], provider[row]))
        return service

    def find(self, name: Ints, provider: Ints, alone: np.ndarray) -> tuple[Ints, Ints]:
        """Return each row's service or UNKNOWN, and the rows whose name alone is ambiguous."""
        owners = np.append(np.bincount(self.name, minlength=len(self.names.names)), 0)
        only = np.full(len(owners), UNKNOWN, dtype=np.int32)
        only[self.name] = np.arange(len(self.name))
        only[owners != 1] = UNKNOWN
        service = only[name]
        if alone.all() and owners.max() <= 1:
            return service, np.empty(0, dtype=int)
        keys = pair_keys(self.provider, self.name)
        order = np.argsort(keys)
        # A blank provider can also be the provider's name in full: that of a service with none.
        rows = np.flatnonzero(
            (service == UNKNOWN) | (~alone & (self.provider[service] != provider))
        )
        found = positions(keys[order], pair_keys(provider[rows], name[rows]))
        known = (found >= 0) & (name[rows] != UNKNOWN)
        service[rows] = np.where(known, order[found], UNKNOWN)
        return service, np.flatnonzero(alone & (service == UNKNOWN) & (owners[name] > 1))

    def _owners(self, name: int) -> list[str]:
        return self.providers.names.take(self.provider[self.name == name]).to_pylist()

    def _ambiguous(self, name: int) -> str:
        return (
            f"{quoted(self.names.names[name])} is a service of {listed(self._owners(name))}. "
            "Say which in a 'provider' column."
        )

    def _stray(self, name: int, provider: int) -> str:
        owners = [owner for owner in self._owners(name) if owner != NO_PROVIDER]
        return (
            f"{quoted(self.providers.names[provider])} has no service "
            f"{quoted(self.names.names[name])}, which is at {listed(owners) or 'no provider'}. "
            "Correct one of the two."
        )
