"""Write tables for models/workflows.py. Those in this folder are its output with no option.

    python models/workflow_tables/generate.py FOLDER --requests 30 --wsdream WSDREAM_FOLDER

The workflows, the prices and the capacities are always generated. The response times are too,
unless they come from WS-DREAM (Zheng, Zhang and Lyu, 2014), where a request is one of its users.
"""

import argparse
import math
from pathlib import Path

import numpy as np
import pandas as pd

KINDS = ("search", "store", "convert", "pay", "notify")
SERVICES_EACH = 8
"""Of each kind. Together they have a quarter more seats than there are tasks, rounded up."""


def tables(
    requests: int = 6, seed: int = 0, wsdream: Path | None = None
) -> dict[str, pd.DataFrame]:
    """Each workflow has one task of each kind, and each task but the first follows one or two."""
    rng, names = np.random.default_rng(seed), [f"r{n + 1}" for n in range(requests)]
    tasks, order = [], []
    for name in names:
        tasks += [(name, f"t{t + 1}", kind) for t, kind in enumerate(rng.permutation(KINDS))]
        for t in range(1, len(KINDS)):
            before = np.unique(rng.integers(t, size=2))
            order += [(name, f"t{t + 1}", f"t{p + 1}") for p in before]
    services = [(f"{kind}{j + 1}", kind) for kind in KINDS for j in range(SERVICES_EACH)]
    base, bonus = rng.uniform(1.6, 2.4, (2, requests)).round(2)
    reference = rng.uniform(1, 3, requests).round(1)
    if wsdream is None:  # a service has a speed of its own, and each request a way to it
        speed = rng.lognormal(math.log(0.32), 0.8, len(services))
        seconds = (speed * rng.lognormal(0, 0.5, (requests, len(services)))).round(3)
    else:
        seconds = measured(wsdream, requests, len(services), rng)
    qos = pd.DataFrame(seconds, pd.Index(names, name="request"), [name for name, _ in services])
    prices = {"base_payment": base, "bonus": bonus, "reference_qos": reference}
    seats = math.ceil(1.25 * requests / SERVICES_EACH)
    return {
        "requests": pd.DataFrame({"request": names, **prices}),
        "tasks": pd.DataFrame(tasks, columns=["request", "task", "kind"]),
        "order": pd.DataFrame(order, columns=["request", "task", "after"]),
        "services": pd.DataFrame(services, columns=["service", "kind"]).assign(capacity=seats),
        "qos": qos.reset_index().melt("request", var_name="service", value_name="qos").dropna(),
    }


def measured(folder: Path, users: int, services: int, rng: np.random.Generator) -> np.ndarray:
    """Draw among the 400 web services with the fewest gaps, then users who measured them most."""
    seconds = np.loadtxt(folder / "rtMatrix.txt")
    fullest = np.argsort((seconds < 0).sum(axis=0), kind="stable")[:400]
    seconds = rng.permutation(seconds[:, rng.choice(fullest, services, replace=False)])
    seconds = seconds[np.argsort((seconds < 0).sum(axis=1), kind="stable")[:users]]
    return np.where(seconds < 0, np.nan, seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--requests", type=int, default=6)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--wsdream", type=Path, metavar="FOLDER", help="it holds rtMatrix.txt")
    given = parser.parse_args()
    if given.wsdream and not (given.wsdream / "rtMatrix.txt").is_file():
        parser.error(f"{given.wsdream} has no rtMatrix.txt")
    given.folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables(given.requests, given.seed, given.wsdream).items():
        table.to_csv(given.folder / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
