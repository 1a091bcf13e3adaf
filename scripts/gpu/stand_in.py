"""Runs corais against stand_in_cuda.c, and reads what one training step or one decision asks of the driver."""

import statistics
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from tools import CORAIS, CUDA, compile_library, require, run, settings

Words = list[str | Path]


def on_card(
    folder: Path,
    *words: str | Path,
    program: Path = CORAIS,
    card: int = 90,
    megabytes: int = 16_000,
    status: int = 0,
    env: dict[str, str] | None = None,
) -> str:
    """Gives what the program said on stderr. Each kernel's PTX and the driver's trace are left in the folder."""
    compile_library("stand_in_cuda.c", folder / "libcuda.so")
    driver = {
        "LD_LIBRARY_PATH": f"{folder}:{CUDA / 'lib'}",
        "PTX_FOLDER": str(folder),
        "TRACE": str(folder / "trace"),
        "CARD": str(card),
        "CARD_MEGABYTES": str(megabytes),
    }
    said = run(program, *words, status=status, env=driver | (env or {})).stderr
    require("stand-in driver: refused" not in said, said[-2000:])
    return said


@dataclass
class Cost:
    """What one repetition of some work takes."""

    launches: float
    waits: float
    uploaded_bytes: float
    read_bytes: float
    # No kernel runs, so this is the host's time alone.
    seconds: float
    # The launches of each kernel with each number of blocks.
    kernels: dict[tuple[str, int], float]


def cost_of_one(program: Path, folder: Path, command: Callable[[int], Words], counts: tuple[int, int]) -> Cost:
    """Runs the work a few times and many times. The difference leaves out start-up and the compiling of kernels."""
    traces = []
    for count in counts:
        on_card(folder, *command(count), program=program)
        traces.append([line.split() for line in (folder / "trace").read_text().splitlines()])
    few, many = (Counter((event, name, int(size)) for event, _, size, name in trace) for trace in traces)
    many.subtract(few)
    each = {key: count / (counts[1] - counts[0]) for key, count in many.items() if count}
    kernels = {(name, size): count for (event, name, size), count in each.items() if event == "launch"}
    launches = sum(kernels.values())

    # Both ends of the long run are left out, as far as the whole short run reaches.
    short, long = ([float(time) for event, time, *_ in trace if event == "launch"] for trace in traces)
    marks = long[len(short) : -len(short) : max(1, round(launches))]
    times = [end - start for start, end in pairwise(marks)]

    def total(wanted: str, weigh: Callable[[int], int]) -> float:
        return sum(count * weigh(size) for (event, _, size), count in each.items() if event == wanted)

    seconds = statistics.median(times) if times else float("nan")
    return Cost(launches, total("wait", lambda _: 1), total("upload", int), total("read", int), seconds, kernels)


def training_step(
    program: Path, folder: Path, recipe: str, words: list[str], counts: tuple[int, int] = (3, 60)
) -> Cost:
    def command(steps: int) -> Words:
        rarely = [f"{key}=1000" for key in ("validation.every", "train.checkpoint_every", "train.steps")]
        keys = settings(*rarely, f"train.stop_at={steps}", "validation.instances=2")
        return ["train", recipe, "--backend", "cuda", "--out", folder / "out", "--overwrite", *keys, *words]

    return cost_of_one(program, folder, command, counts)


def decision(program: Path, folder: Path, words: list[str]) -> Cost:
    def command(count: int) -> Words:
        file = folder / "instances.jsonl"
        file.write_text(run(program, "generate", "--scale", "10,5,100", "--count", str(count)).stdout)
        return ["solve", file, "--backend", "cuda", *words]

    return cost_of_one(program, folder, command, (3, 40))
