"""The CUDA back end up to the driver. stand_in_cuda.c takes the driver's place, so no kernel runs."""

import ctypes.util
import re
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

import stand_in
from software import NETWORKS, model_of
from stand_in import on_card
from tools import CORAIS, CUDA, require, run, settings

# Compute capabilities: a V100, a T4, an RTX 4090, an H100 and an RTX 5090.
CARDS = (70, 75, 89, 90, 120)
# The budget of a `train-paper` step.
MOST_LAUNCHES = 450
MOST_WAITS = 3


def paper_steps(folder: Path, *keys: str, backend: str = "cuda") -> list[str | Path]:
    changes = settings("train.steps=2", "validation.instances=2", *keys)
    return ["train", "train-paper", "--backend", backend, "--out", folder / "out", "--overwrite", *changes]


def decision(folder: Path, scale: str, *method: str | Path) -> list[str | Path]:
    (folder / "instance.json").write_text(run(CORAIS, "generate", "--scale", scale).stdout)
    return ["solve", folder / "instance.json", "--backend", "cuda", "--method", *method]


def megabytes_held(said: str) -> int:
    return int(re.findall(r"at most (\d+) MB", said)[0])


def without_a_driver(_: Path) -> str:
    if ctypes.util.find_library("cuda"):
        return "not tried, since this machine has one; run `corais check --backend cuda`"
    said = run(CORAIS, "check", "--backend", "cuda", status=2).stderr
    require("no driver" in said and "nvidia-smi" in said, said)
    return said.splitlines()[0]


def with_the_stub(folder: Path) -> str:
    """The toolkit has a libcuda.so for linking, whose every function returns error 34."""
    library = folder / "stubs/libcuda.so"
    library.parent.mkdir()
    source = "int cuInit(void) { return 34; }"
    subprocess.run(["cc", "-shared", "-x", "c", "-o", library, "-"], input=source, text=True, check=True)
    env = {"LD_LIBRARY_PATH": f"{library.parent}:{CUDA / 'lib'}"}
    said = run(CORAIS, "check", "--backend", "cuda", status=2, env=env).stderr
    require(f"{library} is the toolkit's stub" in said, said)
    return "it is named"


def with_cuda_home(folder: Path) -> str:
    words = decision(folder, "4,2,6", "corais:greedy")
    on_card(folder, *words, env={"CUDA_PATH": str(folder), "CUDA_HOME": str(CUDA)})
    return "it is used where CUDA_PATH names no toolkit"


def kernels(name: str, card: int, folder: Path) -> str:
    network = NETWORKS[name]
    changes = settings(*network.keys, "train.steps=2", "validation.instances=2")
    model = [word for path in model_of(network, folder) for word in ("--model", path)]
    commands: list[list[str | Path]] = [
        ["train", network.recipe, "--backend", "cuda", "--out", folder / "out", *changes],
        decision(folder, "10,5,100", network.method, *model),
        *([paper_steps(folder)] if name == "corais" else []),
    ]
    texts: set[str] = set()
    for words in commands:
        on_card(folder, *words, card=card, program=network.program)
        texts.update(file.read_text() for file in folder.glob("*.ptx"))
    require(len(texts) > 0, "no kernel was compiled")
    for text in texts:
        (folder / "kernel").write_text(text)
        target, entry = (re.findall(rf"\.{word} (\w+)", text)[0] for word in ("target", "entry"))
        require(target.rstrip("af") == f"sm_{card}", f"{entry} is for {target}")
        require(not re.search(r"\b(atom|red)\.\S*f(16|32|64)", text), f"{entry} adds floats in no fixed order")
        run(CUDA / "bin/ptxas", "--gpu-name", target, "--output-file", folder / "kernel.cubin", folder / "kernel")
    return f"ptxas accepts all {len(texts)}, and none has a float atomic"


def budget(folder: Path) -> str:
    step = stand_in.training_step(CORAIS, folder, "train-paper", [], counts=(2, 6))
    summary = f"{step.launches:.0f} launches and {step.waits:.1f} waits a step"
    require(0 < step.launches <= MOST_LAUNCHES, f"{summary}; the budget is {MOST_LAUNCHES} launches")
    require(0 < step.waits <= MOST_WAITS, f"{summary}; the budget is {MOST_WAITS} waits")
    return summary


def training_memory(folder: Path) -> str:
    steps = paper_steps(folder, "train.steps=4", "validation.instances=128")
    one, many = (megabytes_held(on_card(folder, *steps, "--threads", threads)) for threads in ("1", "40"))
    shared = megabytes_held(on_card(folder, *paper_steps(folder, backend="cuda:0,cuda:1")))
    summary = f"{one} MB with 1 thread, {many} MB with 40, and {shared} MB on each of two devices"
    require(many <= 1.1 * one, f"more threads take more memory: {summary}")
    return summary


def decision_memory(folder: Path) -> str:
    on_card(folder, *paper_steps(folder))
    largest = partial(decision, folder, "2000,1000,15000", "corais:greedy")
    shipped, paper = (
        megabytes_held(on_card(folder, *largest(*model))) for model in ([], ["--model", str(folder / "out")])
    )
    # One head's whole score matrix is 858 MB, and the paper's network has eight.
    require(paper < 2000, f"{paper} MB")
    return f"{shipped} MB with the shipped model, and {paper} MB at the paper's size"


def too_little_memory(folder: Path) -> str:
    for megabytes in (10, 400):
        said = on_card(folder, *paper_steps(folder), megabytes=megabytes, status=2)
        require("too little memory" in said and "train.batch_size" in said, said)
    return "train-paper is refused"


CHECKS: dict[str, dict[str, Callable[[Path], str]]] = {
    "driver": {"without a driver": without_a_driver, "the toolkit's stub": with_the_stub, "CUDA_HOME": with_cuda_home},
    "budget": {"the budget of train-paper": budget},
    "memory": {
        "memory of train-paper": training_memory,
        "memory of the largest decision": decision_memory,
        "a card that is too small": too_little_memory,
    },
    # There is one for each network and card.
    "kernels": {},
}


def checks(networks: list[str], names: list[str]) -> dict[str, Callable[[Path], str]]:
    chosen = {title: check for name in names for title, check in CHECKS[name].items()}
    pairs = [(network, card) for network in networks for card in CARDS if "kernels" in names]
    return chosen | {f"{network} kernels for sm_{card}": partial(kernels, network, card) for network, card in pairs}
