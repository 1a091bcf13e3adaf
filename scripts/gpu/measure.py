#!/usr/bin/env python3
"""Prints what a training step and a decision of each network ask of CUDA, and how long they keep the host busy.

It needs Linux and micromamba, but no GPU: a release build runs against a stand-in driver, and no kernel runs.
"""

import argparse
import statistics
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import stand_in
import tools

# Each network's recipe and the changes to it. Its decision is taken with the model that those steps leave.
NETWORKS = {
    "paper": ("train-paper", [], "corais:1000"),
    "corais": ("train-compact", [], "corais:1000"),
    **{name: ("train-compact", [f"model.network={name}"], f"{name}:1000") for name in ("fc1", "fc2", "fc3")},
    "pairwise": ("train-pairwise-v1", [], "pairwise:greedy"),
    "dispatcher": ("train-dispatcher", [], "dispatcher"),
}


def show(title: str, turns: list[stand_in.Cost], lists_kernels: bool) -> None:
    cost = turns[0]
    small = sum(count for (_, blocks), count in cost.kernels.items() if blocks < 8)
    sizes = f"{cost.uploaded_bytes / 1e3:,.0f} | {cost.read_bytes / 1e3:,.0f}"
    times = sorted(1e3 * turn.seconds for turn in turns)
    time = f"{statistics.median(times):.1f}" + (f" ({times[0]:.1f} to {times[-1]:.1f})" if len(times) > 1 else "")
    print(f"| {title} | {cost.launches:,.0f} | {small:,.0f} | {cost.waits:.1f} | {sizes} | {time} |")
    if lists_kernels:
        for (name, blocks), count in sorted(cost.kernels.items()):
            print(f"    {count:6.1f} x {name} on {blocks} blocks")
    sys.stdout.flush()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--networks", nargs="+", default=list(NETWORKS), choices=NETWORKS)
    parser.add_argument("--threads", default="1", help="the host's threads (default: 1)")
    parser.add_argument("--binary", type=Path, help="a release build with `cuda` (default: build one)")
    parser.add_argument("--against", type=Path, help="another such binary, which is measured in turn")
    parser.add_argument("--turns", type=int, default=1, choices=range(1, 100), metavar="N", help="repeat it N times")
    parser.add_argument("--kernels", action="store_true", help="list each kernel's launches")
    options = parser.parse_args()
    tools.install_all()
    programs = {"": (options.binary or tools.build_release()).resolve()}
    if options.against:
        programs[f" ({options.against.name})"] = options.against.resolve()
    tools.set_environment()

    print("| Work | Launches | With under 8 blocks | Waits | kB uploaded | kB read | The host's time (ms) |")
    print("| --- " * 7 + "|")
    threads = ["--threads", options.threads]
    for name in options.networks:
        recipe, keys, method = NETWORKS[name]
        costs: defaultdict[str, list[stand_in.Cost]] = defaultdict(list)
        for label, program in list(programs.items()) * options.turns:
            with tempfile.TemporaryDirectory() as place:
                folder = Path(place)
                step = stand_in.training_step(program, folder, recipe, [*tools.settings(*keys), *threads])
                costs[f"Step, {name}{label}"].append(step)
                words = ["--method", method, "--model", str(folder / "out"), *threads]
                costs[f"Decision, {name}{label}"].append(stand_in.decision(program, folder, words))
        for title, turns in costs.items():
            show(title, turns, options.kernels)
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except tools.Failure as failure:
        sys.exit(f"error: {failure}")
