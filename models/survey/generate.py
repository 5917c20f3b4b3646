"""Write the generated survey in this folder. No real person answered it."""

import csv
import random
from datetime import datetime, timedelta
from pathlib import Path

SEATS = {
    **{"Robotics": 6, "Game design": 6, "Film": 6, "Forensics": 5, "Astronomy": 6},
    **{"Podcast": 6, "Pottery": 7, "Garden": 7, "Local history": 7, "Chess": 8},
}
SEED = 172
"""With it, all allocations with the best total have the same counts, which the guide prints."""
REMARKS = ["", "", "", "", "", "", "", "Did Film last year", "Not on Fridays, please"]


def answers(rng: random.Random) -> list[list[str]]:
    """Sixty students choose four projects each, the earlier ones in SEATS more often."""
    rows = [
        [
            "Timestamp",
            "Your name",
            "1st choice",
            "2nd choice",
            "3rd choice",
            "4th choice",
            "Remarks",
        ]
    ]
    sent = datetime(2026, 1, 12, 9)
    for number in range(1, 61):
        sent += timedelta(minutes=1 + int(90 * rng.random()))
        liking = {name: rng.random() ** (1.4**place) for place, name in enumerate(SEATS)}
        choices = sorted(SEATS, key=liking.__getitem__, reverse=True)[:4]
        typed = [name.lower() if rng.random() < 0.01 else name for name in choices]
        remark = REMARKS[int(len(REMARKS) * rng.random())]
        rows.append([f"{sent:%Y/%m/%d %H:%M}", f"student {number:02}", *typed, remark])
    return rows


def write(folder: Path) -> None:
    projects = [["Project", "Seats"], *map(list, SEATS.items())]
    for name, rows in (("answers", answers(random.Random(SEED))), ("projects", projects)):
        with open(folder / f"{name}.csv", "w", newline="", encoding="utf-8") as stream:
            csv.writer(stream, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    write(Path(__file__).parent)
