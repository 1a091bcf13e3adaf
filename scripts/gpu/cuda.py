"""The CUDA back end up to the driver. stand_in_cuda.c takes the driver's place, so no kernel runs."""

import ctypes.util
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from tools import CORAIS, CUDA, compile_library, require, run, settings

# Compute capabilities: a V100, an H100 and an RTX 5090.
CARDS = (70, 90, 120)


def on_card(folder: Path, *words: str | Path, card: int = 90, megabytes: int = 16_000, status: int = 0) -> str:
    """Gives what the program said on stderr. Each kernel's PTX is left in the folder."""
    compile_library("stand_in_cuda.c", folder / "libcuda.so")
    env = {
        "LD_LIBRARY_PATH": f"{folder}:{CUDA / 'lib'}",
        "PTX_FOLDER": str(folder),
        "CARD": str(card),
        "CARD_MEGABYTES": str(megabytes),
    }
    return run(CORAIS, *words, status=status, env=env).stderr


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


def kernels(card: int, folder: Path) -> str:
    texts: set[str] = set()
    for words in (paper_steps(folder), decision(folder, "10,5,100", "corais:1000")):
        on_card(folder, *words, card=card)
        texts.update(file.read_text() for file in folder.glob("*.ptx"))
    require(len(texts) > 0, "no kernel was compiled")
    for text in texts:
        (folder / "kernel").write_text(text)
        target = re.findall(r"^\.target (\w+)", text, re.MULTILINE)[0]
        require(target.rstrip("af") == f"sm_{card}", f"a kernel is for {target}")
        run(CUDA / "bin/ptxas", "--gpu-name", target, "--output-file", folder / "kernel.cubin", folder / "kernel")
    return f"ptxas accepts all {len(texts)}"


def training_memory(folder: Path) -> str:
    steps = paper_steps(folder, "train.steps=4", "validation.instances=40")
    one, many = (megabytes_held(on_card(folder, *steps, "--threads", threads)) for threads in ("1", "40"))
    shared = megabytes_held(on_card(folder, *paper_steps(folder, backend="cuda:0,cuda:1")))
    summary = f"{one} MB with 1 thread, {many} MB with 40, and {shared} MB on each of two devices"
    require(many <= 2 * one, f"more than both shards need at once: {summary}")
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
    for megabytes in (10, 1000):
        said = on_card(folder, *paper_steps(folder), megabytes=megabytes, status=2)
        require("too little memory" in said and "train.batch_size" in said, said)
    return "train-paper is refused"


def checks() -> dict[str, Callable[[Path], str]]:
    return {
        "without a driver": without_a_driver,
        **{f"kernels for sm_{card}": partial(kernels, card) for card in CARDS},
        "memory of train-paper": training_memory,
        "memory of the largest decision": decision_memory,
        "a card that is too small": too_little_memory,
    }
