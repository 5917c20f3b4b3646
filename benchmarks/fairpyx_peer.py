"""Run fairpyx's leximin lottery on the wishes in standard input. It imports nothing of ours.

fairpyx needs NumPy 1, so `benchmarks.lotteries` starts this in an environment of its own.
"""

import json
import sys
import time

from fairpyx import AllocationBuilder, Instance
from fairpyx.algorithms.kurokawa_procaccia_shah_leximin import leximin_primal


def main() -> None:
    wishes = json.load(sys.stdin)
    items = sorted({item for own in wishes.values() for item in own})
    instance = Instance(
        valuations={who: {item: int(item in own) for item in items} for who, own in wishes.items()},
        agent_capacities=dict.fromkeys(wishes, 1),
        item_capacities=dict.fromkeys(items, 1),
    )
    started = time.perf_counter()
    leximin_primal(allocation := AllocationBuilder(instance))
    seconds = time.perf_counter() - started
    served = {who: sum(p for got, p in allocation.distribution if got.get(who)) for who in wishes}
    print(json.dumps({"seconds": seconds, "served": served}))


if __name__ == "__main__":
    main()
