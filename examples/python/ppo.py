"""Trains Stable-Baselines3's PPO on a simulation, and serves the policy. It needs `pip install stable-baselines3`.

python3 ppo.py train policy.pt system.yaml
corais simulate system.yaml --external 'ppo=python3 ppo.py serve policy.pt' --set 'methods=[ppo, soonest]'
"""

import argparse
from pathlib import Path
from typing import Any

import torch
from numpy.typing import NDArray
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import VecNormalize
from torch import Tensor, nn

import corais

WIDTH = 32
FEATURES = 9  # The columns of a stream without deadlines, energy or attributes.


class Scorer(nn.Module):
    """Scores every edge with the same layers, in view of their mean, since each seed may draw other edges."""

    latent_dim_pi = latent_dim_vf = WIDTH

    def __init__(self) -> None:
        super().__init__()
        self.encoder = nn.Sequential(nn.Linear(FEATURES, WIDTH), nn.ReLU())
        self.actor = nn.Sequential(nn.Linear(2 * WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))
        self.critic = nn.Sequential(nn.Linear(WIDTH + 1, WIDTH), nn.ReLU())

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """From flattened observations to each edge's logit, and to the critic's features."""
        rows = observations.unflatten(-1, (-1, FEATURES))
        allowed, times, others = rows.split([1, 6, 2], -1)
        share = allowed / allowed.sum(-2, keepdim=True).clamp(min=1)
        cost = times[..., :5].sum(-1, keepdim=True)
        least = cost.masked_fill(allowed == 0, 1e30).amin(-2, keepdim=True)
        # In a unit of the region's own, so that the file's units do not matter.
        unit = (share * cost).sum(-2, keepdim=True).clamp(min=1e-30)
        times = torch.cat([times, (cost - least).clamp(min=0)], -1) / unit
        edges = self.encoder(torch.log1p(torch.cat([10 * times, others], -1)))
        region = (share * edges).sum(-2, keepdim=True)
        # The critic must know how long the times are, since the rewards are in the file's units.
        summary = torch.cat([region, unit.log1p()], -1).squeeze(-2)
        logits = 10 * self.actor(torch.cat([edges, region.expand_as(edges)], -1))
        return logits.masked_fill(allowed == 0, -1e9).squeeze(-1), self.critic(summary)

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self.forward(observations)[0]

    def forward_critic(self, observations: Tensor) -> Tensor:
        return self.forward(observations)[1]


class Policy(ActorCriticPolicy):
    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor: Any = Scorer()

    def _build(self, lr_schedule: Any) -> None:
        super()._build(lr_schedule)
        self.action_net = nn.Identity()


def train(arguments: argparse.Namespace) -> None:
    partial = Path(f"{arguments.weights}.partial")
    partial.parent.mkdir(parents=True, exist_ok=True)
    # The first seeds count from 1000, and the later ones are drawn from above 2**32.
    envs = make_vec_env("corais/Dispatch-v1", n_envs=16, seed=1000, env_kwargs={"file": arguments.file})
    model = PPO(
        Policy,
        VecNormalize(envs, norm_obs=False, gamma=0.97),
        learning_rate=lambda left: 1e-3 * left,
        n_steps=256,
        batch_size=512,
        n_epochs=4,
        gamma=0.97,
        gae_lambda=0.9,
        policy_kwargs={"ortho_init": False},
        seed=1000,
        device="cpu",
        verbose=1,
    )
    model.learn(arguments.steps, log_interval=10)
    torch.save(model.policy.mlp_extractor.state_dict(), partial)
    partial.replace(arguments.weights)
    envs.close()


def serve_weights(arguments: argparse.Namespace) -> None:
    scorer = Scorer()
    scorer.load_state_dict(torch.load(arguments.weights))

    def best(observation: NDArray[Any], _mask: NDArray[Any]) -> int:
        return int(scorer.forward_actor(torch.from_numpy(observation).flatten()).argmax())

    with torch.inference_mode():
        corais.serve(best)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    training = commands.add_parser("train")
    training.add_argument("weights", help="the file to write")
    training.add_argument("file", help="a simulation; short episodes keep an untrained policy's queues short")
    training.add_argument("--steps", type=int, default=300_000)
    training.set_defaults(run=train)
    serving = commands.add_parser("serve")
    serving.add_argument("weights")
    serving.set_defaults(run=serve_weights)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    arguments.run(arguments)
