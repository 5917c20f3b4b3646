"""Write the generated bids in this folder. No real person made them."""

import csv
import random
from pathlib import Path

PAPERS, REVIEWERS, INSTITUTES, TOPICS = 40, 30, 8, 5
SEED = 0


def tables(rng: random.Random) -> dict[str, list[list[object]]]:
    """A reviewer mostly bids within one topic, and on the papers that appeal to everyone."""
    papers = {
        f"paper {number:02}": (int(TOPICS * rng.random()), rng.random())
        for number in range(1, PAPERS + 1)
    }
    bids: list[list[object]] = [["Paper", "Reviewer", "Bid"]]
    committee: list[list[object]] = [["Reviewer", "Institute", "Max papers"]]
    for number in range(1, REVIEWERS + 1):
        name, field = f"reviewer {number:02}", int(TOPICS * rng.random() ** 1.5)
        committee.append(
            [name, f"institute {1 + number % INSTITUTES}", 2 if number % 5 == 0 else 5]
        )
        for paper, (topic, appeal) in papers.items():
            liking = 0.4 * (topic == field) + 0.4 * appeal + 0.4 * rng.random()
            if rng.random() < 0.02:
                bids.append([paper, name, "conflict"])
            elif liking > 0.6:
                bids.append([paper, name, "yes" if liking > 0.75 else "maybe"])
    return {"bids": [bids[0], *sorted(bids[1:], key=str)], "committee": committee}


def write(folder: Path) -> None:
    for name, rows in tables(random.Random(SEED)).items():
        with open(folder / f"{name}.csv", "w", newline="", encoding="utf-8") as stream:
            csv.writer(stream, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    write(Path(__file__).parent)
