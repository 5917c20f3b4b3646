"""Check solvers against the oracle, and that they can be stopped. `make solvers` runs this."""

import argparse
import os
import random
import signal
import sys
import tempfile
import threading
from itertools import cycle
from pathlib import Path

import psutil

import fass_pyomo as fass
from tests.lexicographic.cases import NUMBERS, SHAPES, check, random_spec
from tests.oracles import by_enumeration, valid_assignments
from tests.side_rules import WRITERS, Rule, market_split
from tests.support import EXAMPLE, ROOT, assignment_of, feasible_cases, problem_of, solve_case

NAMES = [
    *("highs", "glpk", "cbc", "scip", "gurobi", "cplex", "xpress"),
    *(f"appsi_{name}" for name in ("highs", "cbc", "gurobi", "cplex")),
    *(
        f"{name}_{kind}"
        for name in ("scip", "gurobi", "cplex", "xpress")
        for kind in ("direct", "persistent")
    ),
]


def check_answers(name, cases):
    """Both exact loops, the best total and a rescaled rule. Returns how many answers agreed."""
    kinds = list(WRITERS)
    for seed, case in enumerate(feasible_cases(cases)):
        for method in ("exact", "milp"):
            assert solve_case(case, name, method) == by_enumeration(case), (seed, method)
        rule = Rule(kinds[seed % len(kinds)], case, seed, rescaled=True)
        expected = by_enumeration(case, rule.accept)
        assert solve_case(case, name, constraints=rule.add) == expected, (seed, rule.kind)
        richest = fass.solve(problem_of(case), name, "revenue", allow_unserved=case.allow_unserved)
        totals = [(n, sum(gains)) for n, gains in map(case.fairness, valid_assignments(case))]
        served, gains = case.fairness(assignment_of(richest))
        assert served == max(totals)[0], (seed, "revenue")
        assert sum(gains) >= max(totals)[1] - 1e-12 * sum(map(abs, gains)), (seed, "revenue")
    return 4 * cases


def check_own_models(name, cases):
    """`leximin` on every shape of model, in units of any size. Returns how many answers agreed."""
    for seed, shape, numbers in zip(
        range(cases), cycle(SHAPES), cycle(["small", *NUMBERS]), strict=False
    ):
        check(random_spec(shape, numbers, seed), name, random.Random(seed))
    return cases


def check_examples(name):
    problem = fass.read(EXAMPLE)
    for file in ("apart.py", "budget.py", "revenue_floor.py"):
        ours, theirs = (
            fass.solve(problem, s, constraints=ROOT / "models" / file) for s in ("highs", name)
        )
        assert ours.values.tolist() == theirs.values.tolist(), file


def leftovers():
    """What a solve might leave behind. Run with a TMPDIR of one's own."""
    process = psutil.Process()
    files = list(Path(tempfile.gettempdir()).glob("fass-*"))
    others = [
        other.pid
        for other in psutil.process_iter(["cmdline"])
        if f"{tempfile.gettempdir()}/fass-" in " ".join(other.info["cmdline"] or ())
    ]
    return threading.active_count(), process.children(True), process.num_fds(), files, others


def check_stopping(name):
    """Stop a search that would take hours, by the clock and by Ctrl-C, and keep the answer."""

    def add(model):  # the first assignment is found at once, and a fairer one is the hard part
        market_split(model, wanted=model.x["0", "", "1"])

    problem = fass.read([[1, 5], [5, 1]], maximize=True)
    before = leftovers()
    result = fass.solve(problem, name, constraints=add, time_limit=3)
    assert (result.status, result.values.tolist()) == ("time_limit", [1, 1]), "the time limit"
    keyboard = threading.Timer(3, os.kill, (os.getpid(), signal.SIGINT))
    keyboard.start()
    result = fass.solve(problem, name, constraints=add)
    keyboard.join()
    assert (result.interrupted, result.values.tolist()) == (True, [1, 1]), "Ctrl-C"
    assert leftovers() == before


def check_tiny_limits(name, solves):
    """Stop at random moments, with and without side constraints."""
    problem, rng = fass.read([[1, 5, 3], [1, 9, 2], [4, 4, 1]], maximize=True), random.Random(0)
    ways = [{}, {"constraints": lambda model: model.x["1", "", "1"].fix(0)}]
    whole = [min(fass.solve(problem, name, **way).seconds for _ in range(3)) for way in ways]
    before, stopped = leftovers(), 0
    for solve in range(solves):
        way = int(solve % 4 == 0)
        try:
            result = fass.solve(problem, name, time_limit=rng.random() * whole[way], **ways[way])
            stopped += result.status == "time_limit"
        except fass.TimeLimitError:
            assert way == 1
    assert stopped > 0
    assert leftovers() == before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--cases", type=int, default=60)
    parser.add_argument("--limits", type=int, default=100, help="solves with a tiny time limit")
    arguments, failed = parser.parse_args(), False
    print(fass.solvers().query("installed")[["solver", "version"]].to_string(index=False))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as tempfile.tempdir:
        for name in arguments.names:
            try:
                answers = check_answers(name, arguments.cases)
                answers += check_own_models(name, arguments.cases // 4)
                check_examples(name)
                check_stopping(name)
                check_tiny_limits(name, arguments.limits)
                print(f"{name}: {answers} answers agree, and it stops cleanly", flush=True)
            except (AssertionError, fass.FassError) as error:
                failed = True
                print(f"{name}: FAILED, {type(error).__name__}: {error}", flush=True)
    return failed


if __name__ == "__main__":
    sys.exit(main())
