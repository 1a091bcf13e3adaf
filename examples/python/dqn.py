"""Trains Stable-Baselines3's DQN on a stream with deadlines, and serves it. It needs `pip install stable-baselines3`.

python3 dqn.py train dqn.zip
corais simulate deadlines.yaml --external 'dqn=python3 dqn.py serve dqn.zip' --set 'methods=[dqn, soonest]'
"""

import argparse
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3 import DQN
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.torch_layers import FlattenExtractor

import corais

TRAINING_SEED = 1000  # The first episodes count from here, and later ones are drawn from above 2**32.


class Logarithms(FlattenExtractor):
    """Times span orders of magnitude, so the network reads their logarithms."""

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return torch.log1p(4 * observations).flatten(1)


def train(file: Path, weights: Path, steps: int) -> None:
    model = DQN(
        "MlpPolicy",
        make_vec_env("corais/Dispatch-v1", n_envs=16, seed=TRAINING_SEED, env_kwargs={"file": file}),
        learning_rate=lambda left: 1e-3 * left,
        buffer_size=200_000,
        learning_starts=5000,
        batch_size=256,
        gamma=0.9,
        train_freq=1,
        target_update_interval=4000,
        exploration_fraction=0.3,
        exploration_final_eps=0.02,
        policy_kwargs={"features_extractor_class": Logarithms, "net_arch": [128, 128]},
        seed=TRAINING_SEED,
        device="cpu",
        verbose=1,
    )
    model.learn(steps, log_interval=32)
    partial = weights.with_suffix(".partial")
    model.save(partial)
    partial.replace(weights)


def serve(file: Path, weights: Path) -> None:
    network = DQN.load(weights, device="cpu").q_net

    def best(observation: NDArray[Any], mask: NDArray[Any]) -> int:
        values = network(torch.from_numpy(observation)[None])[0].numpy()
        return int(np.where(mask, values, -np.inf).argmax())

    with torch.inference_mode():
        corais.serve(best, gymnasium.make("corais/Dispatch-v1", file=file))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=["train", "serve"])
    parser.add_argument("weights", type=Path)
    parser.add_argument("--file", type=Path, default=Path(__file__).with_name("deadlines.yaml"), help="a simulation")
    parser.add_argument("--steps", type=int, default=500_000, help="0 gives the untrained control")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    if arguments.command == "train":
        train(arguments.file, arguments.weights, arguments.steps)
    else:
        serve(arguments.file, arguments.weights)
