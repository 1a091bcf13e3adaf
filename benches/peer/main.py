"""The PyTorch side of `cargo bench --bench pytorch`.

It reads a task from each line of stdin, and answers with a line. Needs torch, and safetensors to write outputs.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from network import Corais
from problem import generate, read
from torch import Tensor

Work = Callable[[], object]


def sample(shares: Tensor, samples: int) -> Tensor:
    """From `[B, Z, Q]` to edges `[B, Z, S]`; several times as fast as `multinomial`."""
    points = torch.rand(*shares.shape[:2], samples)
    return torch.searchsorted(shares.cumsum(2)[..., :-1].contiguous(), points)


def training(model: Corais, train: dict[str, Any]) -> Work:
    adam = torch.optim.Adam(model.parameters(), train["learning_rate"], fused=True)

    def step() -> None:
        batch = generate(train["batch_size"])
        edges, requests, unit = batch.features(model.derived)
        logs = model(edges, requests).log_softmax(2)
        shares = logs.exp()
        with torch.no_grad():
            chosen = sample(shares, train["samples"])
            costs = batch.makespans(chosen)
            advantage = (costs - costs.mean(1, keepdim=True)) / (unit if train["advantage"] == "relative" else 1)
        entropy = -(shares * logs).sum((1, 2)) / (logs.shape[1] if train["entropy_per_request"] else 1)
        policy = (logs.gather(2, chosen).sum(1) * advantage).sum(1)
        adam.zero_grad()
        (train["policy_weight"] * policy - train["entropy_weight"] * entropy).mean().backward()
        if train["clip"]:
            torch.nn.utils.clip_grad_norm_(model.parameters(), train["clip"], foreach=True)
        adam.step()

    return step


def deciding(model: Corais, instances: Path) -> Work:
    batch = read(instances)
    model.eval()

    @torch.inference_mode()
    def decide() -> list[int]:
        chosen = sample(model(*batch.features(model.derived)[:2]).softmax(2), 1000)
        return chosen[0, :, batch.makespans(chosen).argmin()].tolist()

    return decide


def write_outputs(model: Corais, instances: Path, out: Path) -> None:
    """Logits at inference, and the gradient in training of their sum with random factors."""
    from safetensors.torch import save_file

    torch.manual_seed(0)
    inputs = read(instances).features(model.derived)[:2]
    logits = model.eval()(*inputs).detach()
    factors = torch.rand_like(logits) * 2 - 1
    (model.train()(*inputs) * factors).sum().backward()
    gradient = torch.cat([weight.grad.t().flatten() for weight in model.parameters() if weight.grad is not None])
    header = json.dumps({"format": "fixture", "version": 1, "contents": {"torch": torch.__version__}})
    save_file({"logits": logits, "factors": factors, "gradient": gradient}, out, {"corais": header})


def prepare(task: dict[str, Any]) -> Work:
    if "square" in task:
        matrix = torch.rand(task["square"], task["square"])
        return lambda: matrix @ matrix
    model = Corais(Path(task["model"]))
    if "train" in task:
        return training(model, task["train"])
    if "outputs" in task:
        return lambda: write_outputs(model, Path(task["instances"]), Path(task["outputs"]))
    return deciding(model, Path(task["instances"]))


def main() -> None:
    """A task with `repeats` runs the last one that many times, and answers with the seconds of one."""
    work: Work = torch.get_num_threads
    for task in map(json.loads, sys.stdin):
        if "threads" in task:
            torch.set_num_threads(task["threads"])
            print(json.dumps(torch.__version__), flush=True)
            continue
        if "repeats" not in task:
            work = prepare(task)
        start = time.perf_counter()
        for _ in range(task.get("repeats", 1)):
            work()
        print((time.perf_counter() - start) / task.get("repeats", 1), flush=True)


if __name__ == "__main__":
    main()
