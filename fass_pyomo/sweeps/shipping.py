"""Get the user's function of side constraints into another process."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import cloudpickle

from fass_pyomo.errors import InputError
from fass_pyomo.model.user_code import Constraints, SideConstraints
from fass_pyomo.sweeps.jobs import Job


def shipped(jobs: Iterable[Job], forked: bool) -> Iterator[Job]:
    """Yield the jobs of one sweep in a form that a pool of processes can always take.

    Pickle sends only a function's name, which means nothing to a process that has not run the
    notebook. A process that is `forked` from this one, just now, does know it.
    """
    packed = None
    for job in jobs:
        if callable(function := job.options.get("constraints")):
            packed = packed or SideConstraints(_Packed(function, forked))
            job = replace(job, options={**job.options, "constraints": packed})
        yield job


class _Packed:
    def __init__(self, function: Constraints, forked: bool) -> None:
        ways: list[Callable[[object], bytes]] = [pickle.dumps, cloudpickle.dumps]
        self._form: bytes | None = None
        self._fault = ""
        for dump in ways if forked else ways[::-1]:
            try:
                self._form = dump(function)
                break
            except Exception as error:  # an object can refuse to be pickled in any way
                self._fault = f"{error}"

    def __call__(self) -> Constraints:
        if self._form is not None:
            try:
                return pickle.loads(self._form)
            except Exception as error:
                self._fault = self._fault or f"{error}"
        raise InputError(
            f"The function of side constraints cannot be sent to another process ({self._fault}). "
            "Put it in a file and pass the path, or pass executor=ThreadPoolExecutor()."
        )
