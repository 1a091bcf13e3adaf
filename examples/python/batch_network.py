"""Trains a small PyTorch network on batches by REINFORCE, and serves its logits. It needs `pip install torch`.

python3 batch_network.py train network.pt
corais run batches.yaml --external 'torch=python3 batch_network.py serve network.pt' ...
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

import corais

INSTANCES, SAMPLES, WIDTH = 32, 16, 32
TRAINING_SEED = 1000  # The tables use other seeds.


class Network(nn.Module):
    """Scores each pair of a request and an edge, from their inputs and from the mean over the edges."""

    def __init__(self) -> None:
        super().__init__()
        self.edge = nn.Sequential(nn.Linear(19, WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH))
        self.region = nn.Linear(WIDTH, WIDTH)
        self.request = nn.Linear(18, WIDTH)
        self.pair = nn.Linear(4, WIDTH)
        self.head = nn.Sequential(nn.ReLU(), nn.Linear(WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))

    def forward(self, batch: corais.Batch) -> Tensor:
        """The logits, `[instances, requests, edges]`."""
        inputs = batch.inputs(derived=True)
        times = np.stack([10 * batch.times / batch.replicas[:, None], batch.input_transfer, batch.result_transfer], -1)
        is_source = batch.source[..., None] == np.arange(times.shape[2])
        pairs = np.concatenate([np.minimum(times / inputs.time_unit[:, None, None, None], 9), is_source[..., None]], -1)
        edges = self.edge(torch.from_numpy(inputs.edges))
        edges = edges + self.region(edges.mean(1, keepdim=True))
        requests = self.request(torch.from_numpy(inputs.requests))
        hidden = edges[:, None] + requests[:, :, None] + self.pair(torch.from_numpy(pairs).float())
        logits: Tensor = 10 * torch.tanh(self.head(hidden).squeeze(-1))
        return logits.masked_fill(~torch.from_numpy(batch.allowed), -torch.inf)


def train(network: Network, steps: int) -> None:
    optimiser = torch.optim.Adam(network.parameters(), lr=3e-3)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, max(steps, 1))
    for step in range(steps):
        batch = corais.generate((10, 5, 100), count=INSTANCES, seed=TRAINING_SEED, start=step * INSTANCES)
        policy = torch.distributions.Categorical(logits=network(batch))
        edges = policy.sample((SAMPLES,))
        costs = torch.from_numpy(batch.score(edges.transpose(0, 1))).T.log()
        advantages = costs - costs.mean(0)
        loss = (policy.log_prob(edges).sum(-1) * advantages).mean() - 0.05 * policy.entropy().mean()
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        if step % 100 == 0:
            print(f"step {step}: the geometric mean of the samples' makespans is {costs.mean().exp():.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=["train", "serve"])
    parser.add_argument("weights", type=Path)
    parser.add_argument("--steps", type=int, default=2000, help="0 gives the untrained control")
    arguments = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    network = Network()
    if arguments.command == "train":
        arguments.weights.parent.mkdir(parents=True, exist_ok=True)
        train(network, arguments.steps)
        torch.save(network.state_dict(), f"{arguments.weights}.partial")
        Path(f"{arguments.weights}.partial").replace(arguments.weights)
    else:
        network.load_state_dict(torch.load(arguments.weights))
        with torch.inference_mode():
            corais.serve_logits(lambda batch: network(batch).numpy())
