"""Steps a second on `system.yaml`, with the resets and a policy that takes the least marginal cost.

python3 benchmark.py
"""

import os
import time
from pathlib import Path
from typing import Any

import corais_gym  # noqa: F401
import gymnasium
import numpy as np

MARGINAL_COST = np.array([0.0, 1, 1, 1, 1, 1, 0, 0, 0])
STEPS = 192_000
SIMULATION: dict[str, Any] = {"file": Path(__file__).with_name("system.yaml"), "settings": {"arrivals.count": 6000}}


def one() -> None:
    with gymnasium.make("corais/Dispatch-v0", **SIMULATION) as env:
        observation, _ = env.reset(seed=0)
        for _ in range(STEPS):
            observation, _, done, _, _ = env.step(observation.dot(MARGINAL_COST).argmin())
            if done:
                observation, _ = env.reset()


def many(count: int = 32) -> None:
    envs = gymnasium.make_vec("corais/Dispatch-v0", num_envs=count, **SIMULATION)
    observations, _ = envs.reset(seed=0)
    for _ in range(STEPS // count):
        observations, *_ = envs.step((observations @ MARGINAL_COST).argmin(-1))
    envs.close()


def cpu_seconds() -> float:
    """Of this process and of the simulators that have ended."""
    return sum(os.times()[:4])


if __name__ == "__main__":
    for name, play in [("one environment", one), ("32 in step", many)]:
        began, used = time.perf_counter(), cpu_seconds()
        play()
        by_clock, by_cpu = STEPS / (time.perf_counter() - began), STEPS / (cpu_seconds() - used)
        print(f"{name}: {by_clock:,.0f} steps a second, and {by_cpu:,.0f} a CPU second")
