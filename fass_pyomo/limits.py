"""Size limits, checked before the memory is allocated."""

from dataclasses import dataclass

from fass_pyomo.common.pickling import Pickled
from fass_pyomo.errors import InputError


@dataclass(frozen=True)
class Limits(Pickled):
    """The largest input that is accepted. Raise a limit if the machine has the memory.

    Attributes
    ----------
    pairs
        (request, service) pairs that a problem may list or imply.
    file_size
        Bytes in one input file.
    unpacked_size
        Bytes that a compressed file, workbook or Parquet file may unpack to.
    model_pairs
        Pairs in a model handed to Pyomo, which needs far more memory for each than arrays do.
    """

    pairs: int = 100_000_000
    file_size: int = 4 * 2**30
    unpacked_size: int = 2 * 2**30
    model_pairs: int = 2_000_000

    def enforce(self, limit: str, amount: int, subject: str, advice: str = "") -> None:
        """Refuse `amount` if it passes the named limit. `subject` starts the sentence."""
        allowed = getattr(self, limit)
        if amount > allowed:
            unit = "pairs" if limit.endswith("pairs") else "bytes"
            raise InputError(
                f"{subject} {amount:,} {unit}, over the limit of {allowed:,}. "
                f"{advice}{' ' if advice else ''}To go on anyway, raise the limit with "
                f"--max-{limit.replace('_', '-')} (in Python, limits=Limits({limit}=...))."
            )

    def enforce_model(self, pairs: int, advice: str = "") -> None:
        """Refuse to hand so many pairs to Pyomo if they pass `model_pairs`."""
        self.enforce("model_pairs", pairs, "The Pyomo model would have", advice)


DEFAULT_LIMITS = Limits()


class ModelTooLarge(Exception):
    """Stops a solve whose proof needs more than `model_pairs`. The argument is how many."""
