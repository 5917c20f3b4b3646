"""The paper's first baseline: the best total, however it is shared out."""

from fass_pyomo.methods.least_total import by_payments, least_total
from fass_pyomo.methods.programs import first_answer, most_served, open_program
from fass_pyomo.methods.task import Task
from fass_pyomo.model.program import Setup
from fass_pyomo.network.reductions import best_seats, usable_by_some
from fass_pyomo.network.shortage import shortage


def solve_revenue(task: Task, setup: Setup) -> None:
    """Maximise the total payment or, in a problem with no prices, make the total value best."""
    task = by_payments(task)
    binary, unserved = setup.constraints is not None or not task.network.is_flow, None
    if task.network.is_flow:
        choice = task.first_choice()
        unserved = task.network.unserved(choice)
    elif error := shortage(task.problem, task.allow_unserved):
        raise error
    if not binary:
        task.keep(choice)
        task = task.narrowed(usable_by_some(task.network, choice))
        task = task.narrowed(best_seats(task.network))
    with open_program(task, setup, binary=binary) as program:
        if binary:
            task.keep(first_answer(task, setup, program))
        most_served(program, unserved)
        program.publish(least_total(task, program))
