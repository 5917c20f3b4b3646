"""The commands and their flags. A flag's destination is the library's name for the argument."""

import re
from argparse import (
    SUPPRESS,
    ArgumentParser,
    ArgumentTypeError,
    HelpFormatter,
    Namespace,
    RawDescriptionHelpFormatter,
)
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from fass_pyomo import __version__
from fass_pyomo.common.choices import (
    AMONG,
    EXACT_METHODS,
    EXPORT_FORMATS,
    FAIR_IN,
    FORMATS,
    LABELS,
    METHODS,
    OBJECTIVE_NEEDS,
    REPEATS,
    SHAPES,
)

_EXIT_CODES = """exit codes:
  0  done                                   3  infeasible
  1  check: invalid, or not the fairest     4  stopped; the best answer so far is written
  2  bad input or usage                     5  the solver is missing or failed"""
_USAGE = {
    "check": "PROBLEM [ASSIGNMENT]",
    "report": "PROBLEM --output FILE.html",
    "solvers": "",
    "generate": "FOLDER",
    "export": "PROBLEM --output FILE",
    "sweep": "[PROBLEM ...]",
    "leximin": "FILE.py",
}
_PROBLEM = "a folder of tables, a workbook, or a file of preferences; - for standard input"


def parse(argv: Sequence[str] | None) -> Namespace:
    """An older argparse misses an optional positional that follows a flag."""
    parser = make_parser()
    arguments, rest = parser.parse_known_args(argv)
    is_file = len(rest) == 1 and (rest[0] == "-" or not rest[0].startswith("-"))
    if is_file and arguments.command == "check" and arguments.assignment is None:
        arguments.assignment = rest[0]
        return arguments
    return parser.parse_args(argv) if rest else arguments


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="fass",
        description="Assign requests to shared services with exact max-min (leximin) fairness.",
        epilog=_EXIT_CODES,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation that works today would clash with a later flag
    )
    parser.add_argument("--version", action="version", version=f"fass-pyomo {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for declare in (
        _solve,
        _check,
        _explain,
        _compare,
        _report,
        _lottery,
        _solvers,
        _generate,
        _export,
        _sweep,
        _leximin,
    ):
        name, text = declare.__name__.lstrip("_"), declare.__doc__
        own = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        own.formatter_class = partial(HelpFormatter, max_help_position=30)
        declare(own)
        # The whole list of flags would push the help, or the cause of an error, off the screen.
        own.usage = f"%(prog)s {_USAGE.get(name, 'PROBLEM')} [options]".replace("  ", " ")
    return parser


def _solve(parser: ArgumentParser) -> None:
    """Find the fairest assignment."""
    _output_flags(parser, FORMATS)
    parser.add_argument("--method", choices=METHODS, help="default: exact")
    _solving_flags(parser)
    _problem_flags(parser)


def _check(parser: ArgumentParser) -> None:
    """Inspect a problem, or audit an assignment for it."""
    _output_flags(parser, ("table", "json"))
    _solving_flags(parser)
    _problem_flags(parser)
    parser.add_argument("assignment", nargs="?", help="a table of request and service, or our JSON")


def _explain(parser: ArgumentParser) -> None:
    """Say who is worst off, why, and what would help."""
    parser.add_argument("--request", metavar="NAME", help="explain this request's better options")
    parser.add_argument("--tries", type=int, metavar="N", help="how many seats or options to test")
    parser.add_argument("--method", choices=EXACT_METHODS, help="default: exact")
    _output_flags(parser, ("table", "json"))
    _solving_flags(parser)
    _problem_flags(parser)


def _compare(parser: ArgumentParser) -> None:
    """Set the methods side by side, with the price of fairness."""
    parser.add_argument("--methods", type=_each(str), metavar="A,B", help=", ".join(METHODS))
    parser.add_argument(
        "--tradeoff", action="store_true", help="instead, the best revenue for each floor"
    )
    _output_flags(parser, FORMATS)
    _solving_flags(parser)
    _problem_flags(parser)


def _report(parser: ArgumentParser) -> None:
    """Write one HTML page for someone who must accept the allocation."""
    parser.add_argument("--output", "-o", required=True, metavar="FILE.html")
    parser.add_argument("--title", help="the page's heading")
    parser.add_argument("--nouns", metavar="A,B", help="what to call them, as in student,project")
    _solving_flags(parser)
    _problem_flags(parser)


def _lottery(parser: ArgumentParser) -> None:
    """Share the bad luck: each request's chances, a draw, or a rotation."""
    add, source = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("--seed", type=int, metavar="N", help="draw one assignment, or break a rotation's ties")
    add("--rounds", type=int, metavar="K", help="share the chances out over K rounds")
    source("--among", choices=AMONG, help="draw leximin assignments (default), or any valid ones")
    source("--from", dest="saved", metavar="FILE.json", help="use a lottery that was saved")
    _output_flags(parser, FORMATS)
    group = parser.add_argument_group("solving")
    _solver_flags(group, "auto (default), highs, glpk, cbc or any Pyomo solver")
    _model_flags(group, constraints=SUPPRESS)  # taken only to be refused with the reason
    _problem_flags(parser)


def _solvers(parser: ArgumentParser) -> None:
    """List the solvers, and how to get those that are missing."""
    _output_flags(parser, FORMATS)


def _generate(parser: ArgumentParser) -> None:
    """Write a seeded problem in the paper's setting."""
    target = parser.add_mutually_exclusive_group(required=True)
    target.add_argument("folder", nargs="?", help="a new folder, or an .xlsx workbook")
    target.add_argument("--output", "-o", metavar="FOLDER", help="the same")
    _size_flags(parser, lambda kind: kind)
    parser.add_argument("--capacity", type=int, metavar="N", help="seats of each service (1)")
    parser.add_argument("--seed", type=int, metavar="N", help="default: 0")
    parser.add_argument(
        "--full", action="store_true", help="WS-DREAM's users, each with its own times"
    )
    _limit_flags(parser)


def _export(parser: ArgumentParser) -> None:
    """Write the model as LP or MPS, or its data as .dat."""
    parser.add_argument("--output", "-o", required=True, metavar="FILE")
    parser.add_argument("--format", choices=EXPORT_FORMATS, help="default: by the file's suffix")
    parser.add_argument(
        "--lambdas", action="store_true", help="the paper's objective (21), not the total"
    )
    parser.add_argument("--binary", action="store_true", help="binary variables")
    _model_flags(parser)
    _problem_flags(parser)


def _sweep(parser: ArgumentParser) -> None:
    """Solve many problems, or a grid of generated ones, into one table. Lists: 1,2,4 or 1-8."""
    parser.add_argument("problems", nargs="*", metavar="PROBLEM", help="default: generate them")
    parser.add_argument("--output", "-o", metavar="FILE", help="also lets a stopped sweep resume")
    grid = parser.add_argument_group("the grid")
    _size_flags(grid, _each)
    grid.add_argument("--seed", type=_each(int), metavar="N")
    grid.add_argument("--method", type=_each(str), metavar="A,B", help=", ".join(METHODS))
    grid.add_argument("--solver", type=_each(str), metavar="A,B")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each job")
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--workers", type=int, metavar="N", help="local processes (one a core)")
    place.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on instead")
    _model_flags(parser)
    _reading_flags(parser)


def _leximin(parser: ArgumentParser) -> None:
    """Find the fairest solution of your own Pyomo model."""
    text = "it defines model and outcomes, and perhaps maximize and then"
    parser.add_argument("file", metavar="FILE.py", help=text)
    _output_flags(parser, FORMATS)
    _solver_flags(parser, "highs (default), glpk, cbc or any Pyomo solver")


def _output_flags(parser: ArgumentParser, formats: tuple[str, ...]) -> None:
    parser.add_argument(
        "--output",
        "-o",
        type=lambda path: None if path == "-" else path,
        metavar="FILE",
        help="default: standard output",
    )
    parser.add_argument("--format", choices=formats, help="default: by the file's suffix, or table")


def _size_flags(parser: Any, typed: Callable[[Any], Any]) -> None:
    for flag, text in (
        ("--requests", "default: 10"),
        ("--providers", "default: 9, or enough to seat all"),
        ("--services", "in all (9 for each provider)"),
        ("--access", "providers that each request may use (5)"),
    ):
        parser.add_argument(flag, type=typed(int), metavar="N", help=text)
    parser.add_argument("--pricing-level", type=typed(float), metavar="X", help="mean a + b (4)")
    parser.add_argument("--wsdream", metavar="FOLDER", help="take response times from WS-DREAM")


def _model_flags(parser: Any, constraints: str = "run this file's add_constraints(model)") -> None:
    add = parser.add_argument
    add(
        "--allow-unserved", action="store_true", help="serve as many as possible, and list the rest"
    )
    add("--constraints", metavar="FILE.py", help=constraints)


def _solver_flags(parser: Any, names: str) -> None:
    add = parser.add_argument
    add("--solver", metavar="NAME", help=names)
    add(
        "--solver-option",
        dest="solver_options",
        action="append",
        type=_pair,
        metavar="KEY=VALUE",
        help="passed to the solver; may be repeated",
    )
    add("--time-limit", type=float, metavar="SECONDS", help="for a whole solve")


def _solving_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("solving")
    _solver_flags(group, "auto (default), highs, glpk, cbc, graph, lemon or any Pyomo solver")
    add = group.add_argument
    add("--seed", type=int, metavar="N", help="break ties at random")
    add("--previous", metavar="ASSIGNMENT", help="among the fairest, move the fewest requests")
    _model_flags(group)


def _problem_flags(parser: ArgumentParser) -> None:
    parser.add_argument("problem", metavar="PROBLEM", help=_PROBLEM)
    _reading_flags(parser)


def _reading_flags(parser: ArgumentParser) -> None:
    values = parser.add_argument_group("values")
    direction = values.add_mutually_exclusive_group()
    for flag, higher, text in (("--maximize", True, "scores"), ("--minimize", False, "costs")):
        direction.add_argument(
            flag, dest="maximize", action="store_const", const=higher, help=f"the values are {text}"
        )
    add = values.add_argument
    add("--objective", choices=tuple(OBJECTIVE_NEEDS), help="what to be fair in (payment)")
    add("--higher-qos-is-better", action="store_true", help="for a QoS such as throughput")
    add("--decimals", type=int, metavar="N", help="round all values to N places")
    add("--capacity", type=int, metavar="N", help="seats of each service that is given none (1)")
    add("--scale", metavar="WORDS", help="yes,maybe,no as ranks, or yes=1,maybe=0.5 as scores")
    add("--unlisted", metavar="VALUE|last", help="the value of the pairs that nobody listed")
    add = parser.add_argument_group("demands, sizes and groups").add_argument
    add("--demand", metavar="N|COLUMN", help="how many different services a request gets (1)")
    add("--fair-in", choices=FAIR_IN, help="each request's total (default), or each pair")
    add(
        "--per-provider", type=int, metavar="N", help="most services of a request from one provider"
    )
    add("--size", metavar="COLUMN", help="the seats that a request, or a pair, takes")
    add("--may-close", action="store_true", help="a service has its min_load, or nobody")
    add = parser.add_argument_group("reading", "Those marked + may be repeated.").add_argument
    add("--shape", choices=SHAPES, help="a row is a pair, a row of values, or a list of choices")
    pairs: dict[str, Any] = {"action": "append", "type": _pair, "metavar": "OURS=YOURS"}
    add("--table", dest="tables", **pairs, help="+ a sheet or a file, as in services=clubs.csv")
    add("--column", dest="columns", **pairs, help="+ a header, as in request=Name")
    add("--ignore", action="append", metavar="COLUMN", help="+ leave a column out")
    add("--missing", action="append", metavar="MARKER", help="+ a cell that means not allowed")
    add("--forbid-if", action="append", metavar="COLUMN", help="+ a column that marks conflicts")
    add("--transpose", action="store_true", help="swap requests and services")
    add("--repeats", choices=REPEATS, help="what counts of a pair or request that is there twice")
    add("--merge-names", action="store_true", help="read Robotics and ROBOTICS. as one name")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--delimiter", metavar="CHARACTER", help="or comma, semicolon, tab, space")
    add("--decimal-mark", choices=(".", ","), metavar="MARK", help="a point or a comma")
    add("--labels", choices=LABELS, help="which sides of a matrix have labels")
    _limit_flags(parser)


def _limit_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("limits", "Each takes a number such as 5e8 or 8G.")
    for name, text in (
        ("pairs", "pairs in a problem"),
        ("file-size", "bytes in a file"),
        ("unpacked-size", "bytes in a file once it is unpacked"),
        ("model-pairs", "pairs in a model for a solver"),
    ):
        group.add_argument(f"--max-{name}", type=_amount, metavar="N", help=text)


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise ArgumentTypeError(f"{text!r} is not of the form KEY=VALUE")
    return key.strip(), value.strip()


def _amount(text: str) -> int:
    match = re.fullmatch(r"(\d+\.?\d*(?:e\d{1,2})?) ?([kmgt]?)(i?)b?", text.lower())
    if match is None:
        raise ArgumentTypeError(f"{text!r} is not a number such as 5e8 or 8G")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " "))


def _each(kind: type) -> Callable[[str], list[Any]]:
    def values(text: str) -> list[Any]:
        found: list[Any] = []
        for item in map(str.strip, text.split(",")):
            span = re.fullmatch(r"(\d{1,7})-(\d{1,7})", item) if kind is not str else None
            if span and int(span[1]) > int(span[2]):
                raise ValueError(item)
            found += map(kind, range(int(span[1]), int(span[2]) + 1) if span else [item])
        return found

    return values
