"""The exact method on the graph engine, with no LP."""

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.clock import OutOfTime
from fass_pyomo.engine.driver import MOST_PAIRS, Engine, Graph
from fass_pyomo.engine.state import FREE
from fass_pyomo.engine.warmup import compiled_if_worthwhile, ensure_compiled
from fass_pyomo.errors import InputError
from fass_pyomo.methods.task import Task
from fass_pyomo.network.diagnosis import diagnose
from fass_pyomo.network.network import Network

_LEAST_WORK = 20_000
"""A round is a stretch of work that grows with the problem, so there are ten or twenty."""


def solve_graph(task: Task) -> None:
    network = task.network
    if network.pairs > MOST_PAIRS:
        raise InputError(f"The graph engine takes at most {MOST_PAIRS:,} pairs.")
    # The engine seats requests itself, but it cannot make them meet minimum loads.
    start = task.first_choice() if network.min_load.any() else None
    with compiled_if_worthwhile(network.pairs) as compiled:
        if compiled:
            _wait_for_compiler(task, start)
        engine = Engine(_graph(network), choice=start, best_first=_by_qos(task), compiled=compiled)
        _run(task, engine)
        if network.moves is not None:
            engine = engine.tie_breaker(np.where(network.moves, 0.0, FREE))
            _run(task, engine, proven=network.requests)
        if network.lots is not None:
            _draw(task, engine.tie_breaker(network.lots))


def _wait_for_compiler(task: Task, start: Ints | None) -> None:
    try:
        ensure_compiled(task.run.check)
    except (OutOfTime, KeyboardInterrupt):
        task.keep(task.first_choice() if start is None else start)
        task.run.notes.append(
            "The graph engine was still being compiled. Let one solve run to its end, and later "
            "ones start at once."
        )
        raise


def _run(task: Task, engine: Engine, proven: int = 0) -> None:
    """Step to the end. If stopped before all are seated, a maximum flow seats the rest."""
    levels, working = 0, True
    while working:
        working = engine.step(max(_LEAST_WORK, task.network.pairs // 2))
        if engine.is_infeasible:
            raise diagnose(task.problem, task.allow_unserved)
        if engine.is_seated:
            task.end_round(engine.choice, max(proven, engine.proven), levels=engine.levels - levels)
            levels = engine.levels
        try:
            if working:
                task.run.check()
        except (OutOfTime, KeyboardInterrupt):
            if not engine.is_seated:
                task.keep(task.first_choice(engine.choice_so_far))
            raise


def _draw(task: Task, engine: Engine) -> None:
    """The lots settle no value, so they add no round."""
    while engine.step():
        task.run.check()
    task.keep(engine.choice, task.network.requests)


def _graph(network: Network) -> Graph:
    limited = np.flatnonzero(network.limited)
    sink = network.services + len(limited)
    node_of = np.full(len(network.limited), sink)
    node_of[limited] = np.arange(network.services, sink)
    upper = np.append(network.capacity, network.provider_capacity[limited])
    return Graph(
        network.start,
        network.service,
        network.cost.copy(),
        network.services,
        parent=np.append(node_of[network.provider], np.full(len(limited), sink)),
        lower=np.append(network.min_load, np.zeros_like(limited)),
        upper=np.minimum(upper, network.requests),
    )


def _by_qos(task: Task) -> Ints | None:
    """Return the services from best to worst if each has one QoS, which all then rank alike."""
    problem, pairs = task.problem, task.problem.pairs
    if problem.measure != "qos":
        return None
    qos = np.full(len(problem.services) + 1, np.nan)
    qos[pairs.service] = pairs.measure
    if (qos[pairs.service] != pairs.measure).any():
        return None
    qos = qos[task.network.service_origin]
    return np.argsort(-qos if problem.higher_qos_is_better else qos, kind="stable")
