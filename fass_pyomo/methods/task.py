"""What a method is given."""

from dataclasses import dataclass, replace

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.errors import InfeasibleError
from fass_pyomo.methods.run import Run
from fass_pyomo.network.diagnosis import diagnose
from fass_pyomo.network.feasibility import any_choice, best_pairs, serving_most
from fass_pyomo.network.network import Network
from fass_pyomo.network.reductions import best_seats
from fass_pyomo.network.shortage import no_assignment
from fass_pyomo.outcomes import is_plain
from fass_pyomo.problem import Problem


@dataclass(frozen=True)
class Task:
    """A problem, its network, and the user's choices. A method reports to `run`."""

    problem: Problem
    network: Network
    allow_unserved: bool
    seed: int | None
    run: Run

    def first_choice(self, wishes: Ints | None = None) -> Ints:
        """Return a valid assignment that serves the most requests, side constraints apart.

        Raises InfeasibleError if there is none.
        """
        choice = any_choice(self.network, best_pairs(self.network) if wishes is None else wishes)
        if choice is None:
            raise self.diagnosis()
        return serving_most(self.network, choice)

    def on_best_seats(self) -> tuple["Task", Ints]:
        """Return the task cut to `best_seats`, and an assignment of it. A first one is kept."""
        self.keep(choice := self.first_choice())
        if len(seats := best_seats(self.network)) == self.network.pairs:
            return self, choice
        task = self.narrowed(seats)
        return task, task.first_choice()  # the first may use a pair that is gone

    def diagnosis(self) -> InfeasibleError:
        """Return the error for a problem that is known to have no valid assignment."""
        explain = diagnose if is_plain(self.problem) else no_assignment
        return explain(self.problem, self.allow_unserved)

    def narrowed(self, pairs: Ints) -> "Task":
        """Return the task over these pairs alone."""
        return replace(self, network=self.network.take(pairs))

    def keep(self, choice: Ints, proven: int = 0) -> None:
        """Note a valid assignment, to be returned if the solve stops now."""
        self.run.keep(self.network.origin[choice], proven)

    def end_round(self, choice: Ints, proven: int, **facts: int) -> None:
        """Keep an assignment, and record a round with the best value that is settled after it."""
        self.keep(choice, proven)
        cost = np.partition(self.network.cost[choice], -proven)[-proven] if proven else np.inf
        self.add_round(proven, cost, **facts)

    def add_round(self, proven: int, cost: float, **facts: int) -> None:
        value = -cost if self.problem.maximize else cost
        self.run.add_round(settled=proven, value=value if np.isfinite(value) else np.nan, **facts)
