"""`python -m benchmarks.speed [JOB...]` times the named jobs, or all of them."""

import argparse
import platform
import sys

import psutil

from benchmarks import cluster, recordings, startup, tables, vectors

JOBS = {**tables.JOBS, **vectors.JOBS, **startup.JOBS, **recordings.JOBS, **cluster.JOBS}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    chosen = parser.parse_args().jobs or list(JOBS)
    if unknown := [name for name in chosen if name not in JOBS]:
        parser.error(f"there is no job {unknown[0]!r}; choose from {', '.join(JOBS)}")
    print(f"{platform.machine()}, {psutil.cpu_count()} cores, Python {platform.python_version()}")
    verdicts = [JOBS[name]() for name in chosen]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
