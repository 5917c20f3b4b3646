"""The exact method on the graph engine, with no LP."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fass_pyomo.common.arrays import Ints
from fass_pyomo.common.clock import OutOfTime
from fass_pyomo.engine.driver import MOST_PAIRS, Engine
from fass_pyomo.engine.state import FREE
from fass_pyomo.engine.warmup import compiled_if_worthwhile, ensure_compiled
from fass_pyomo.errors import InputError
from fass_pyomo.methods.bridge import face_of, graph_of
from fass_pyomo.methods.task import Task
from fass_pyomo.network.diagnosis import diagnose
from fass_pyomo.network.flow import Arcs
from fass_pyomo.network.network import Network

_LEAST_WORK = 20_000
"""A round is a stretch of work that grows with the problem, so there are ten or twenty."""


def solve_graph(task: Task) -> None:
    with _settled(task) as engine:
        if task.network.moves is not None:
            engine, pairs = engine.tie_breaker(np.where(task.network.moves, 0.0, FREE))
            task = task.narrowed(pairs)
            _run(task, engine, is_proven=True)
        if task.network.lots is not None:
            engine, pairs = engine.tie_breaker(task.network.lots)
            _draw(task.narrowed(pairs), engine)


def fairest_face(task: Task) -> Arcs:
    """Return the network's arcs, with bounds that leave exactly the leximin assignments."""
    arcs = Arcs.of(task.network)
    with _settled(task) as engine:
        return face_of(task.network, arcs, engine, np.arange(task.network.pairs))


@contextmanager
def _settled(task: Task) -> Iterator[Engine]:
    network = task.network
    if network.pairs > MOST_PAIRS:
        raise InputError(f"The graph engine takes at most {MOST_PAIRS:,} pairs.")
    with compiled_if_worthwhile(network.pairs) as compiled:
        if compiled:
            wait_for_compiler(task)
        start = _unmoved(network) if network.is_near else None
        graph, best_first = graph_of(network), _by_qos(task)
        engine = Engine(graph, choice=start, best_first=best_first, compiled=compiled)
        _run(task, engine)
        yield engine


def _unmoved(network: Network) -> Ints:
    """Return for each request the last pair that is no move, or else its last of all.

    For one that was unserved, that is "no service".
    """
    assert network.moves is not None
    choice, stays = network.start[1:] - 1, np.flatnonzero(~network.moves)
    choice[network.request[stays]] = stays
    return choice


def wait_for_compiler(task: Task) -> None:
    try:
        ensure_compiled(task.run.check, task.run.announce)
    except (OutOfTime, KeyboardInterrupt):
        task.keep(task.first_choice())
        task.run.notes.append(
            "The graph engine was still being compiled. Let one solve run to its end, and later "
            "ones start at once."
        )
        raise


def _run(task: Task, engine: Engine, is_proven: bool = False) -> None:
    """Step to the end. If stopped before any assignment is valid, a maximum flow makes one."""
    stretch = max(_LEAST_WORK, task.network.pairs)
    levels, due, working = 0, 0, True

    def end_round() -> None:
        nonlocal levels, due
        choice = engine.choice
        costs = task.network.cost[choice]
        settled = costs if is_proven else costs[costs > engine.level]
        task.keep(choice, len(settled))
        task.add_round(len(settled), settled.min(initial=np.inf), levels=engine.levels - levels)
        levels, due = engine.levels, engine.work + max(stretch, engine.work // 8)

    while working:
        working = engine.step(stretch)
        if engine.is_infeasible:
            raise diagnose(task.problem, task.allow_unserved)
        if engine.is_valid and (engine.work >= due or not working):
            end_round()
        try:
            if working:
                task.run.check()
        except (OutOfTime, KeyboardInterrupt):
            if engine.is_valid:
                end_round()
            elif task.run.best is None:
                task.keep(task.first_choice(engine.choice))
            raise


def _draw(task: Task, engine: Engine) -> None:
    """The lots settle no value, so they add no round."""
    while engine.step():
        task.run.check()
    task.keep(engine.choice, task.network.requests)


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
