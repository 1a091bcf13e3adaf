"""Each network on a back end that compiles kernels, against the same on `flex`."""

import csv
import json
import math
import re
import signal
import subprocess
import time
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import compress
from pathlib import Path

from tools import CORAIS, ROOT, STOCK_EXAMPLE, require, run, settings, use_driver_of

COMPILERS = {"vulkan:cpu": "<spirv>", "wgpu:cpu": "<wgsl>"}
STEPS_ON_DEVICE = 30
STEPS = 40
# The limits of `corais check` on a CPU.
COST_TOLERANCE = 0.02
LEARNING_TOLERANCE = 0.2


@dataclass
class Network:
    recipe: str
    # A software driver is slow, so batches are small.
    keys: list[str]
    method: str
    program: Path = CORAIS


SMALL = ["train.batch_size=4", "train.shards=2"]
BATCHES = [*SMALL, "data={generator: {scale: [10, 5, 40]}}"]
# At the recipe's own rate the dispatcher's training is too sensitive to compare: `flex:stock` parts from `flex` too.
STREAMS = [*SMALL, "train.samples=2", "data.streams.requests=60", "train.learning_rate=0.0001"]
NETWORKS = {
    "corais": Network("train-small", BATCHES, "corais:greedy"),
    "fc1": Network("train-small", [*BATCHES, "model.network=fc1"], "fc1:greedy"),
    "pairwise": Network("train-pairwise-v1", [*BATCHES, "model.blocks=3", "precision=full"], "pairwise:greedy"),
    "dispatcher": Network("train-dispatcher", STREAMS, "dispatcher"),
    # Each device would draw dropout's masks from its own generator.
    "stock": Network("examples/stock.yaml", [*BATCHES, "model.dropout=0"], "stock:greedy", STOCK_EXAMPLE),
}


def training(network: Network, out: Path, *keys: str) -> list[str | Path]:
    """Nothing reads the weights before the first checkpoint: a read can hide a fault in the order of kernels."""
    length = [f"train.steps={STEPS}", f"train.checkpoint_every={STEPS_ON_DEVICE}", f"validation.every={STEPS}"]
    changes = settings(*network.keys, *length, "validation.instances=2", *keys)
    return [network.program, "train", network.recipe, "--out", out, *changes]


def checkpoint(out: Path, step: int) -> Path:
    return out / f"checkpoints/step-{step:09}.safetensors"


def last_tensor(out: Path, name: str) -> "array[float]":
    data = checkpoint(out, STEPS).read_bytes()
    start = 8 + int.from_bytes(data[:8], "little")
    first, last = json.loads(data[8:start])[name]["data_offsets"]
    return array("f", data[start + first : start + last])


def rows(file: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(file.read_text().splitlines()))


def largest_difference(found: list[float], wanted: list[float]) -> float:
    require(len(found) == len(wanted) > 0 and all(map(math.isfinite, found)), f"{found} against {wanted}")
    return max(abs(own / other - 1) for own, other in zip(found, wanted, strict=True))


def check(backend: str, network: Network, _folder: Path) -> str:
    done = run(network.program, "check", network.recipe, "--backend", backend, *settings(*network.keys))
    _machine, device, _verdict, differences, _speed = done.stdout.splitlines()
    require(COMPILERS.get(backend, "") in device, device)
    require(backend not in COMPILERS or "Burn's kernels only" not in device, device)
    return differences.split(": ")[1]


def train(backend: str, network: Network, folder: Path) -> str:
    mixed, alone, unmoved = (folder / name for name in ("mixed", "alone", "unmoved"))
    command = [*training(network, mixed), "--backend", backend]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not checkpoint(mixed, STEPS_ON_DEVICE).exists():
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        said = process.communicate()[1]
    require("interrupted and saved" in said and "panicked" not in said, said[-2000:])
    run(*training(network, mixed), "--backend", "flex", "--resume")
    run(*training(network, alone))
    run(*training(network, unmoved, "train.learning_rate=0"))

    columns = ("train_cost", "gradient_norm", "entropy", "greedy", "sampled")
    found, wanted = ([float(rows(out / "metrics.csv")[-1][name]) for name in columns] for out in (mixed, alone))
    metrics = largest_difference(found, wanted)
    # Some gradients are zero but for rounding, such as a bias's before a batch norm. Adam makes whole steps of that.
    squares = last_tensor(alone, "adam.second")
    floor = 1e-8 * sum(squares) / len(squares)
    has_gradient = [square > floor for square in squares]
    own, end, start = (
        list(compress(last_tensor(out, "current.weights"), has_gradient)) for out in (mixed, alone, unmoved)
    )
    weights = math.dist(own, end) / math.dist(start, end)
    summary = f"metrics differ by {metrics:.1e}, and the weights by {weights:.1e} of what was learned"
    require(metrics < COST_TOLERANCE and weights < LEARNING_TOLERANCE, f"{summary}: {found} against {wanted}")
    return summary


def model_of(network: Network, folder: Path) -> list[str]:
    """The example ships no model, so one is trained."""
    if network.program == CORAIS:
        return []
    run(*training(network, folder / "model"))
    return [str(folder / "model")]


def same_makespans(found: list[float], wanted: list[float]) -> str:
    require(largest_difference(found, wanted) < 1e-9, f"{found} against {wanted}")
    return f"the same {len(found)} makespans"


def solve(backend: str, network: Network, folder: Path) -> str:
    file = folder / "instances.jsonl"
    file.write_text(run(CORAIS, "generate", "--scale", "10,5,100", "--count", "3", "--seed", "19").stdout)
    model = [word for path in model_of(network, folder) for word in ("--model", path)]

    def makespans(on: str) -> list[float]:
        done = run(network.program, "solve", file, "--method", network.method, *model, "--json", "--backend", on)
        return [json.loads(line)["makespan"] for line in done.stdout.splitlines()]

    return same_makespans(makespans(backend), makespans("flex"))


def main_job(backend: str, network: Network, folder: Path) -> str:
    model = [f"models.stock={path}" for path in model_of(network, folder)]
    keys = settings(f"methods=[{network.method}]", "instances=3", "stored=[]", *model)

    def makespans(on: str, out: Path) -> list[float]:
        run(network.program, "run", "--out", out, *keys, "--backend", on)
        return [float(row["makespan"]) for row in rows(out / "results.csv")]

    return same_makespans(makespans(backend, folder / "found"), makespans("flex", folder / "wanted"))


CHECKS = {"check": check, "train": train, "solve": solve, "run": main_job}


def run_check(name: str, backend: str, network: str, folder: Path) -> str:
    use_driver_of(backend)
    return CHECKS[name](backend, NETWORKS[network], folder)


def kernels(backend: str, model_tests: Path, _folder: Path) -> str:
    """The tests that hold each layer's kernels to its plain form. By themselves they run on `flex`."""
    use_driver_of(backend)
    said = run(model_tests, "kernels::", env={"CORAIS_TEST_BACKEND": backend}).stdout
    passed = int(re.findall(r"(\d+) passed", said)[0])
    require(passed > 0, said)
    return f"{passed} tests pass"


def checks(
    backends: list[str], networks: list[str], names: list[str], model_tests: Path
) -> dict[str, Callable[[Path], str]]:
    of_layers = {
        f"{backend} kernels": partial(kernels, backend, model_tests) for backend in backends if "kernels" in names
    }
    return of_layers | {
        f"{backend} {network} {name}": partial(run_check, name, backend, network)
        for backend in backends
        for network in networks
        for name in names
        if name in CHECKS
    }
