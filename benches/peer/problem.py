"""Batches of instances as tensors: generating, reading, features and the objective."""

import json
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor

WORKLOAD = ["local_compute", "inbound_compute", "inbound_transfer", "local_return", "inbound_return"]


def pick(table: Tensor, index: Tensor) -> Tensor:
    """Rows of `[B, N, C]` by `[B, Z]`."""
    return table.gather(1, index[..., None].expand(-1, -1, table.shape[-1]))


def finish(local: Tensor, inbound: Tensor, arrival: Tensor, local_return: Tensor, back: Tensor) -> Tensor:
    return local.maximum(arrival) + (inbound + back).maximum(local_return)


@dataclass
class Batch:
    transfer_cost: float
    positions: Tensor  # [B, N, 2], the region first
    replicas: Tensor  # [B, Q]
    intercept: Tensor
    slope: Tensor
    workload: Tensor  # [B, Q, 5]
    source: Tensor  # [B, Z]
    destination: Tensor
    input: Tensor
    output: Tensor

    def costs(self) -> tuple[Tensor, Tensor, Tensor]:
        """Work, arrival and delivery of each request on each edge: `[B, Z, Q]`."""
        region = self.positions[:, : self.replicas.shape[1]]
        apart = self.transfer_cost * torch.cdist(self.positions, region, compute_mode="donot_use_mm_for_euclid_dist")
        size = self.input[..., None]
        work = torch.addcmul((self.intercept / self.replicas)[:, None], size, (self.slope / self.replicas)[:, None])
        return work, size * pick(apart, self.source), self.output[..., None] * pick(apart, self.destination)

    def makespans(self, chosen: Tensor) -> Tensor:
        """From the edges of S samples, `[B, Z, S]`, to `[B, S]`."""
        work, arrival, delivery = (table.gather(2, chosen) for table in self.costs())
        backlog = self.workload[..., None].expand(-1, -1, -1, chosen.shape[2]).unbind(2)
        stays = work * (chosen == self.source[..., None])
        return finish(
            backlog[0].scatter_add(1, chosen, stays),
            backlog[1].scatter_add(1, chosen, work - stays),
            backlog[2].scatter_reduce(1, chosen, arrival, "amax"),
            backlog[3],
            backlog[4].scatter_reduce(1, chosen, delivery, "amax"),
        ).amax(1)

    def features(self, derived: bool) -> tuple[Tensor, Tensor, Tensor]:
        """The inputs of the edges and of the requests, and each instance's time unit."""
        edges, requests = self.replicas.shape[1], self.input.shape[1]
        crowding, backlog = requests / edges, finish(*self.workload.unbind(2))
        local, inbound, arrival, local_return, back = self.workload.unbind(2)
        mean_work = (self.intercept + self.slope * self.input.mean(1, keepdim=True)) / self.replicas
        mean_work = mean_work.maximum(1e-4 * mean_work.amax(1, keepdim=True))
        lowest, order = backlog.sort(1)
        speed = mean_work.gather(1, order).reciprocal()
        level = ((requests + (lowest * speed).cumsum(1)) / speed.cumsum(1)).amin(1, keepdim=True)

        size, largest = self.input.max(1, keepdim=True)
        source, region = self.source.gather(1, largest), self.positions[:, :edges]
        ends = (source, self.destination.gather(1, largest))
        near, far = (self.transfer_cost * (region - pick(self.positions, end)).norm(dim=2) for end in ends)
        work, stays = (self.intercept + self.slope * size) / self.replicas, torch.arange(edges) == source
        delivery = back.maximum(self.output.gather(1, largest) * far)
        alone = finish(
            local + work * stays, inbound + work * ~stays, arrival.maximum(size * near), local_return, delivery
        )
        unit = level.maximum(backlog.amax(1, keepdim=True)).maximum(alone.amin(1, keepdim=True))
        size_unit = (3 * self.input.square().mean(1, keepdim=True)).sqrt()

        places = (self.positions - region.mean(1, keepdim=True)) * (4 * self.transfer_cost * size_unit / unit)[
            ..., None
        ]
        (x, y), (from_x, from_y) = places[:, :edges].unbind(2), pick(places, self.source).unbind(2)
        to_x, to_y = pick(places, self.destination).unbind(2)
        intercept, slope = self.intercept * crowding / unit, self.slope * size_unit * crowding / unit
        of_edges = [x, y, intercept * 5 - 1.3, slope * 0.6 - 1.5, self.replicas - 2.5]
        of_edges += [local / unit * 8 - 0.7, inbound / unit * 8 - 0.7, arrival / unit * 4 - 1.1]
        of_edges += [local_return / unit * 40 - 1.1, back / unit * 40 - 1.1]
        sent, returned = self.input / size_unit, self.output / size_unit
        of_requests = [from_x, from_y, sent * 3.5 - 1.75, to_x, to_y, returned * 35 - 1.75]
        if derived:
            at_home = self.intercept.gather(1, self.source) + self.slope.gather(1, self.source) * self.input
            own = torch.zeros_like(local).scatter_add(1, self.source, at_home) / self.replicas / unit
            room = 1 - (local + inbound + back) / unit
            summary = [
                (mean_work * crowding / unit).log() + 0.5,
                ((level - backlog).relu() / mean_work / crowding).sqrt() * 2 - 1.7,
                backlog / unit * 4 - 1.7,
                (own + 0.02).log() + 0.5,
                (room / (own + 0.02)).clamp(max=1.5) * 2.5 - 2.5,
                ((local - arrival) / unit + own.minimum(room)) * 3 - 1,
            ]
            of_edges += [*summary, (level / unit * 4 - 3).expand_as(x)]
            of_edges += [intercept / (intercept + slope / 2) * 4 - 1, (x * x + y * y) / 2 - 1]
            square = sent.square()
            of_requests += [
                *pick(torch.stack(summary, 2), self.source).unbind(2),
                square * from_x * 2,
                square * from_y * 2,
            ]
            of_requests += [square * (from_x * from_x + from_y * from_y) - 0.6, square * 3 - 1]
            of_requests += [returned * to_x * 15, returned * to_y * 15]
        return torch.stack(of_edges, 2).clamp(-6, 6), torch.stack(of_requests, 2).clamp(-6, 6), unit


def generate(count: int, sites: int = 10, edges: int = 5, requests: int = 100) -> Batch:
    """The `calibrated` preset."""
    positions, replicas = torch.rand(count, sites, 2), torch.randint(1, 5, (count, edges)).float()
    intercept, slope = 0.1 * torch.rand(count, edges), torch.rand(count, edges)
    apart = 3 * torch.cdist(positions[:, :edges], positions)

    def queue() -> tuple[Tensor, Tensor, Tensor]:
        shape = (count, edges, 5)
        present, size = torch.arange(5) < torch.randint(6, (count, edges, 1)), torch.rand(shape)
        work = ((intercept[..., None] + slope[..., None] * size) * present).sum(2) / replicas
        other = (torch.arange(edges)[:, None] + torch.randint(1, edges, shape)) % edges
        back = 0.1 * torch.rand(shape) * apart.gather(2, torch.randint(sites, shape))
        return work, (size * apart.gather(2, other) * present).amax(2), (back * present).amax(2)

    (local, _, local_return), (inbound, arrival, back) = queue(), queue()
    workload, shape = torch.stack([local, inbound, arrival, local_return, back], 2), (count, requests)
    ends = torch.randint(edges, shape), torch.randint(sites, shape)
    return Batch(
        3.0, positions, replicas, intercept, slope, workload, *ends, torch.rand(shape), 0.1 * torch.rand(shape)
    )


def read(path: Path) -> Batch:
    """Instances of one shape, as `corais generate` writes them."""
    instances = [json.loads(line) for line in path.read_text().splitlines()]
    sites = [instance["edges"] + instance["outside"] for instance in instances]
    index = {site["id"]: place for place, site in enumerate(sites[0])}
    edges = [instance["edges"] for instance in instances]
    requests = [instance["requests"] for instance in instances]
    intercept, slope = torch.tensor([[edge["compute"] for edge in row] for row in edges]).unbind(2)
    ends = torch.tensor([[[index[one["source"]], index[one["destination"]]] for one in row] for row in requests])
    sizes = torch.tensor([[[one["input"], one["output"]] for one in row] for row in requests])
    positions = torch.tensor([[site["position"] for site in row] for row in sites])
    replicas = torch.tensor([[float(edge["replicas"]) for edge in row] for row in edges])
    workload = torch.tensor([[[edge["workload"][name] for name in WORKLOAD] for edge in row] for row in edges])
    (source, destination), (sent, returned) = ends.unbind(2), sizes.unbind(2)
    cost = instances[0]["transfer_cost"]
    return Batch(cost, positions, replicas, intercept, slope, workload, source, destination, sent, returned)
