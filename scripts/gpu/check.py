#!/usr/bin/env python3
"""Checks the GPU code on Linux without a GPU. It needs micromamba, and keeps tools and builds in the user's cache.

software   runs every network's kernels on a software driver, and holds the results to those of `flex`
cuda       compiles CUDA's kernels against a stand-in driver, has ptxas accept them, and counts launches and memory
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import cuda
import software
import tools


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("route", choices=["software", "cuda"])
    parser.add_argument("--backends", nargs="+", default=["vulkan:cpu", "wgpu:cpu"], help="for `software`; or cpu")
    parser.add_argument("--networks", nargs="+", default=list(software.NETWORKS), choices=software.NETWORKS)
    routes = {"software": ["kernels", *software.CHECKS], "cuda": list(cuda.CHECKS)}
    parser.add_argument("--checks", nargs="+", help="; ".join(f"{key}: {', '.join(it)}" for key, it in routes.items()))
    options = parser.parse_args()
    names = options.checks or routes[options.route]
    if unknown := set(names) - set(routes[options.route]):
        parser.error(f"`{options.route}` has no check {unknown.pop()}; choose from {', '.join(routes[options.route])}")
    tools.install_all()
    model_tests = tools.build_for_checks()
    tools.set_environment()

    checks: dict[str, Callable[[Path], str]] = (
        cuda.checks(options.networks, names)
        if options.route == "cuda"
        else software.checks(options.backends, options.networks, names, model_tests)
    )
    failures = 0
    for name, check in checks.items():
        start = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            try:
                outcome = f"ok    {name}: {check(Path(folder))}"
            except tools.Failure as failure:
                outcome = f"FAIL  {name}: {failure}"
                failures += 1
        print(f"{outcome} ({time.monotonic() - start:.0f} s)", flush=True)
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
