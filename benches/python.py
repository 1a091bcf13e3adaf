"""The Python package beside its rivals, in one run: `python3 benches/python.py`.

It needs the package and PyTorch, and `corais` on the PATH.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import torch

import corais

ROOT = Path(__file__).parents[1]
sys.path += [str(ROOT / "examples/gym"), str(ROOT / "benches/peer")]
import corais_gym  # noqa: F401
import problem as peer

TURNS = 5
MARGINAL_COST = np.array([0, 1, 1, 1, 1, 1, 0, 0, 0], np.float32)


def seconds(work: Callable[[], object], repeats: int) -> float:
    began = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - began) / repeats


def steps_a_second(version: str, count: int, steps: int, settings: dict[str, Any]) -> float:
    """With the resets, and a policy that takes the least marginal cost."""
    file = ROOT / "examples/gym/system.yaml"
    envs = gymnasium.make_vec(f"corais/Dispatch-{version}", num_envs=count, file=file, settings=settings)
    began = time.perf_counter()
    observations, _ = envs.reset(seed=0)
    for _ in range(steps // count):
        observations, *_ = envs.step((observations @ MARGINAL_COST).argmin(-1))
    rate = steps / (time.perf_counter() - began)
    envs.close()
    return rate


def environments() -> None:
    print("| Episodes in step | Requests in each | Dispatch-v1 | Dispatch-v0 | Ratio |\n" + "| --- " * 5 + "|")
    for count, requests, more in [
        (1, 6000, {}),
        (32, 6000, {}),
        (32, 1000, {}),
        (512, 1000, {}),
        (32, 1000, {"latency": 0.01}),
    ]:
        settings = {"arrivals.count": requests, **more}
        steps = max(count * requests, 12_000)
        turns = [
            [steps_a_second(it, count, steps, settings) for it in ("v1", "v0")] for _ in range(1 if count > 32 else 3)
        ]
        new, old = (statistics.median(rates) for rates in zip(*turns, strict=True))
        print(
            f"| {count}{', with message delays' if more else ''} | {requests:,} | {new:,.0f} | {old:,.0f} | {new / old:.1f} |"
        )


def scoring() -> None:
    batch = corais.generate(scale=(10, 5, 100), count=128, seed=1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "instances.jsonl")
        path.write_text("\n".join(batch.to_json()))
        tensors = peer.read(path)
    assignments = np.random.default_rng(0).integers(5, size=(128, 64, 100))
    chosen = torch.from_numpy(assignments).transpose(1, 2).contiguous()
    np.testing.assert_allclose(batch.score(assignments), tensors.makespans(chosen), rtol=1e-4)
    works = [lambda: batch.score(assignments), lambda: tensors.makespans(chosen)]
    turns = [[seconds(work, 20) for work in works] for _ in range(TURNS)]
    ours, theirs = (statistics.median(times) for times in zip(*turns, strict=True))
    print(f"\nScoring 128 instances × 64 samples takes {ours * 1e3:.2f} ms, and {theirs * 1e3:.2f} ms in PyTorch.")


if __name__ == "__main__":
    environments()
    scoring()
