"""How time and memory grow with the size of a run."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from speed import running
from timing import Ratio, slowdown

import propagule as pg

# The child reads its own high-water mark, since getrusage would inherit ours.
MEASURED = """
import json, re, sys
import propagule as pg
name, changes, options = json.loads(sys.argv[1])
pg.run(pg.load(name).with_values(changes), seed=1, workers=1, progress=False, **options)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def peak_gigabytes(name: str, changes: dict, **options) -> float:
    """The most memory that a fresh Linux process holds during a run."""
    request = json.dumps([name, changes, {"record": "total"} | options])
    done = subprocess.run(
        [sys.executable, "-c", MEASURED, request], capture_output=True, check=True
    )
    return int(done.stdout) * 1024 / 1e9


def ratios() -> Iterator[Ratio]:
    for name in ("eddies", "diffusion"):
        scenario = pg.load(name).with_values({"steps": 100})
        for sites in (10_000, 100_000):
            small, large = (
                running(scenario.with_values({"landscape.length": 5 * n}))
                for n in (sites, 10 * sites)
            )
            yield (
                f"{name}: time for {10 * sites:,} patches against {sites:,}",
                slowdown(large, small, 3),
                "≤ 12",
            )
        million = peak_gigabytes(name, {"landscape.length": 5e6, "steps": 100})
        yield f"{name}: GB for a million sites and 100 steps", million, "≤ 1"

    eddies = pg.load("eddies")
    short, long = (running(eddies.with_values({"steps": steps})) for steps in (20_000, 200_000))
    yield "time for ten times the steps", slowdown(long, short, 3), "≤ 12"
    few, many = (running(eddies, replicates=replicates) for replicates in (20, 200))
    yield "time for ten times the replicates", slowdown(many, few, 3), "≤ 12"

    def events(patches: int):
        species = pg.Species("N", birth=1.3, death=1.5, immigration=1, movement=0.1, initial=5)
        coast, duration = pg.Coastline(length=patches, boundary="periodic"), 200_000 / patches
        keys = {"time": "continuous", "population": "individuals", "duration": duration}
        return running(pg.Scenario(landscape=coast, species=[species], **keys))

    yield (
        "time of an event on 10,000 patches against 100",
        slowdown(events(10_000), events(100), 3),
        "≤ 3",
    )

    brief, lasting = (
        peak_gigabytes("eddies", {"steps": n, "record_every": n // 100}) for n in (10**4, 10**6)
    )
    yield "memory for a hundred times the steps", lasting / brief, "≤ 1.05"
    brief = {"steps": 100, "record_every": 100}
    few, many = (peak_gigabytes("lottery", brief, replicates=n) for n in (2_000, 200_000))
    # The record is two times' totals and the time average, of two species, and the coordinate.
    beyond_record = many - 198_000 * 7 * 8 / 1e9
    yield (
        "memory beyond the record for a hundred times the replicates",
        beyond_record / few,
        "≤ 1.05",
    )
    with tempfile.TemporaryDirectory() as folder:
        streamed = peak_gigabytes(
            "eddies", {}, record="patches", replicates=1250, out=f"{folder}/large.nc"
        )
    yield "GB of memory for a result of 2 GB", streamed, "≤ 0.5"
