"""The paper's Algorithm 1, as printed. docs/reference/methods.md says why it is often wrong."""

import numpy as np

from fass_pyomo.errors import SolverError
from fass_pyomo.methods.programs import most_served, open_program
from fass_pyomo.methods.task import Task
from fass_pyomo.model.program import Setup


def solve_paper(task: Task, setup: Setup) -> None:
    network = task.network
    first = task.first_choice()
    task.keep(first)
    required, allowed = np.zeros(network.pairs, bool), np.ones(network.pairs, bool)
    waiting = np.ones(network.requests, dtype=bool)
    with open_program(task, setup, lambdas=True) as program:
        most_served(program, network.unserved(first))
        while waiting.any():
            try:
                choice = program.solve()  # line 3
                if choice is None:
                    raise program.wrong("it calls a feasible round infeasible")
            except SolverError as error:
                weights = list(program.model.K1.values())
                raise SolverError(
                    f"{error}\nThe weights of the paper's objective (21) run from "
                    f"{min(weights):.3g} to {max(weights):.3g} here, which may be more than the "
                    "solver can handle. Use --method exact, which works on ranks."
                ) from error
            worst = np.argmax(np.where(waiting, network.cost[choice], -np.inf))  # line 4
            required[choice[worst]] = True  # lines 5 and 7
            service = network.service == network.service[choice[worst]]
            if required[service].sum() == network.capacity[network.service[choice[worst]]]:
                allowed[service & ~required] = False  # lines 6 and 8
            program.restrict(required, allowed)
            waiting[worst] = False  # line 9
            task.end_round(choice, int(required.sum()))
        program.publish(np.flatnonzero(required))
