"""Judge many scenarios, or show one: PYTHONPATH=tests python -m referee --help"""

import argparse
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from pprint import pprint

from referee.draw import draw
from referee.families import FAMILIES
from referee.judge import PATIENCE, judge
from referee.report import standards, tally


def show(number):
    """The scenario and its ruling, and the ruling without the changes that must not matter."""
    drawn = draw(number)
    pprint(drawn, width=100, compact=True, sort_dicts=False)
    ruling = judge(number)
    print(ruling)
    if drawn.changes:
        print(judge(number, changed=False))
    return not ruling.failed


def judge_all(numbers, workers, patience):
    # Each process has one core, so its linear algebra gets one thread.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    rulings = []
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        futures = [pool.submit(judge, number, patience=patience) for number in numbers]
        for future in as_completed(futures):
            rulings.append(ruling := future.result())
            if ruling.failed or ruling.outcome == "undecided":
                print(ruling, flush=True)
            if len(rulings) % 100 == 0:
                print(f"-- {len(rulings)} of {len(numbers)} judged", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    table = tally(rulings)
    print(f"\n{table.to_string()}\n")
    slowest = sorted(rulings, key=lambda ruling: -ruling.seconds)[:5]
    print("Slowest:", ", ".join(f"{ruling.number} ({ruling.seconds:.0f} s)" for ruling in slowest))
    findings = standards(table.loc["all"])
    for finding, met in findings.items():
        print("ok  " if met else "FAIL", finding)
    return all(findings.values())


def main():
    families = [family.__name__ for family in FAMILIES]
    parser = argparse.ArgumentParser(prog="referee", description=__doc__)
    parser.add_argument("--count", type=int, default=1000, help="how many numbers to go through")
    parser.add_argument("--first", type=int, default=0, help="the number to start from")
    parser.add_argument("--family", nargs="+", choices=sorted(set(families)), help="only these")
    parser.add_argument("--workers", type=int, help="processes; by default one for each core")
    parser.add_argument("--patience", type=float, default=PATIENCE, help="seconds for each one")
    parser.add_argument("--show", type=int, metavar="NUMBER", help="print and judge one scenario")
    options = parser.parse_args()
    if options.show is not None:
        return show(options.show)
    numbers = range(options.first, options.first + options.count)
    chosen = [n for n in numbers if families[n % len(families)] in (options.family or families)]
    if not chosen:
        parser.error("these numbers hold no scenario of those families")
    return judge_all(chosen, options.workers, options.patience)


if __name__ == "__main__":
    sys.exit(not main())
