"""What the benchmarks share: where the data is, timing, and Markdown tables."""

import argparse
import csv
import multiprocessing
import os
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

DATA = Path(os.environ.get("PDCGM_DATA", Path(__file__).parents[2] / "shared" / "data"))


def read_rows(path):
    with open(DATA / path, newline="") as file:
        return list(csv.DictReader(file))


def timed(function, *args, **options):
    """The function's result and its seconds."""
    start = time.perf_counter()
    return function(*args, **options), time.perf_counter() - start


def isolated(function, *args):
    """The function's result in a fresh process, and that process's peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, args).result()


def _with_peak(function, args):
    result = function(*args)
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts from the parent's peak
        return result, int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def print_table(header, rows):
    """Print a Markdown table, each row as soon as it is ready."""
    print(f"| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)
    print(flush=True)


def _cell(value):
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "" if value is None else str(value)


def main(*parts):
    """Run the parts that the command line names, or all of them."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(by_name)}")
    names = parser.parse_args().parts or list(by_name)
    if unknown := set(names) - set(by_name):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    if not DATA.is_dir():
        parser.error("the public instances are absent: set PDCGM_DATA to their folder")
    for name in names:
        print(f"### {name}\n", flush=True)
        by_name[name]()
