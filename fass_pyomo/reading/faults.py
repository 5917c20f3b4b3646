"""The list of what is wrong with the input."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.phrases import counted, printable, quoted
from fass_pyomo.errors import InputError


class Faults:
    """Collects what is wrong, so that the user can mend it all in one go."""

    SHOWN = 25
    SHOWN_OF_A_KIND = 8

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._count = 0

    def __bool__(self) -> bool:
        return self._count > 0

    def add(self, message: str) -> None:
        self._lines.append(message)
        self._count += 1

    def add_rows(
        self,
        label: str,
        rows: Ints,
        describe: Callable[[int], tuple[str | None, str]],
        alike: bool = False,
    ) -> None:
        """Note a fault in each row. `describe(k)` gives the k-th one's column and text.

        Faults that are `alike` have one cause, so they count as one.
        """
        more = f" {counted(len(rows), 'cell')} in all have no usable value." if alike else ""
        for k, row in enumerate(rows[: 1 if alike else self.SHOWN_OF_A_KIND]):
            column, text = describe(k)
            place = f"{printable(label)}, row {row}"
            self._lines.append(
                f"{place}{f', column {quoted(column)}' if column else ''}: {text}{more}"
            )
        self._count += min(1, len(rows)) if alike else len(rows)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note an InputError that ends the block, and go on."""
        try:
            yield
        except InputError as error:
            self._lines += getattr(error, "faults", [str(error)])
            self._count += getattr(error, "count", 1)

    def raise_any(self) -> None:
        if self._count == 0:
            return
        lines = self._lines[: self.SHOWN]
        parts = [f"The input has {counted(self._count, 'problem')}:", *lines]
        if self._count > len(lines):
            parts.append(f"and {self._count - len(lines):,} more.")
        error = InputError(lines[0] if self._count == 1 else "\n  ".join(parts))
        vars(error).update(faults=self._lines, count=self._count)
        raise error
