"""Batches of instances as NumPy arrays."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._convert import File, Objective, integers, to_json, whole_number

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Inputs(NamedTuple):
    """What the paper's network reads, scaled so that the instances' units do not matter."""

    edges: NDArray[np.float32]
    """`[instances, edges, 10]`: two coordinates, two compute coefficients, the replicas and five workload times."""
    requests: NDArray[np.float32]
    """`[instances, requests, 6]`: the source's coordinates, the input, the destination's coordinates, the output."""
    time_unit: Floats
    """`[instances]`: the estimate of the makespan that times were divided by."""


class Batch:
    """Instances, as `generate`, `load` and `parse` give them. An index or a slice gives another batch.

    The arrays are copies, so changing one changes no score. They need instances of one shape; see `by_shape`.
    """

    def __init__(self, instances: _native.Instances) -> None:
        self._instances = instances

    def __len__(self) -> int:
        return len(self._instances)

    def __getitem__(self, index: int | slice | ArrayLike) -> Batch:
        chosen = np.arange(len(self))[index]  # type: ignore[index]
        return Batch(self._instances.select(np.ravel(chosen).tolist()))

    def __iter__(self) -> Iterator[Batch]:
        return (Batch(self._instances.select([index])) for index in range(len(self)))

    def __repr__(self) -> str:
        scales = set(self._instances.shapes())
        return f"<corais.Batch of {len(self)} instances, {f'at scale {min(scales)}' if len(scales) == 1 else 'mixed'}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return parse, (self.to_json(),)

    def by_shape(self) -> list[Batch]:
        """Batches whose instances have equal numbers of sites, of edges and of requests."""
        groups: dict[tuple[int, int, int], list[int]] = {}
        for index, shape in enumerate(self._instances.shapes()):
            groups.setdefault(shape, []).append(index)
        return [self[indices] for indices in groups.values()]

    def with_objective(self, objective: Objective | None) -> Batch:
        """The same instances under a weighted sum of metrics, such as `{"missed": 1, "energy": 0.01}`.

        The metrics are makespan, mean_response, p99_response, missed and energy. None leaves the objective as it is.
        """
        return self if objective is None else Batch(self._instances.with_objective(to_json(objective, "objective")))

    def score(self, assignments: ArrayLike, objective: Objective | None = None) -> Floats:
        """The objective of each schedule, which by default is its makespan. It runs on all cores, without the GIL.

        From the edges' indices `[instances, samples, requests]` to `[instances, samples]`. The samples may be left out.
        """
        samples, shape = _samples(assignments)
        return self.with_objective(objective)._instances.score(samples).reshape(shape)

    def metrics(self, assignments: ArrayLike, objective: Objective | None = None) -> dict[str, Floats]:
        """Every metric and the `objective`, in the shape that `score` gives. `responses` has each request's time."""
        samples, shape = _samples(assignments)
        names, values = self.with_objective(objective)._instances.measure(samples)
        metrics = {name: values[..., place].reshape(shape) for place, name in enumerate(names)}
        return metrics | {"responses": values[..., len(names) :].reshape(*shape, samples.shape[2])}

    def solve(self, method: str, seed: int = 0, objective: Objective | None = None) -> Integers:
        """`[instances, requests]`: the edges that a method without a network chooses, such as "search:10ms".

        Instances are solved side by side, one on each core. The answers are those of `corais solve --seed`.
        """
        return self.with_objective(objective)._instances.solve(method, whole_number(seed, "seed"))

    def inputs(self, derived: bool = False, extra: Sequence[str] = ()) -> Inputs:
        """The inputs of the paper's network. The two options add those of `model.derived_features` and `model.inputs`."""
        return Inputs(*self._instances.inputs(derived, [extra] if isinstance(extra, str) else list(extra)))

    def to_json(self) -> list[str]:
        """A line for each instance, as `corais generate` writes it."""
        return self._instances.to_json()

    def _field(self, name: str) -> Floats:
        return self._instances.field(name)

    @cached_property
    def edge_ids(self) -> list[list[str]]:
        """The ids of each instance's edges, in the order of their indices."""
        return self._instances.edge_ids()

    @cached_property
    def transfer_cost(self) -> Floats:
        """`[instances]`: the time to move one unit of data over one unit of distance."""
        return self._field("transfer_cost")

    @cached_property
    def transfer_energy(self) -> Floats:
        """`[instances]`: the energy to move one unit of data to another edge."""
        return self._field("transfer_energy")

    @cached_property
    def lower_bound(self) -> Floats:
        """`[instances]`: no schedule has a smaller makespan."""
        return self._field("lower_bound")

    @cached_property
    def positions(self) -> Floats:
        """`[instances, sites, 2]`: the region's edges, and then the sites outside it."""
        return self._field("positions")

    @cached_property
    def replicas(self) -> Integers:
        """`[instances, edges]`: how many requests an edge serves at once."""
        return self._field("replicas").astype(np.int64)

    @cached_property
    def compute(self) -> Floats:
        """`[instances, edges, powers]`: the coefficients of each compute function, lowest power first."""
        return self._field("compute")

    @cached_property
    def workload(self) -> Floats:
        """`[instances, edges, 5]`: local_compute, inbound_compute, inbound_transfer, local_return, inbound_return."""
        return self._field("workload")

    @cached_property
    def power(self) -> Floats:
        """`[instances, edges]`: what one busy replica draws."""
        return self._field("power")

    @cached_property
    def source(self) -> Integers:
        """`[instances, requests]`: the edge where a request's input lies."""
        return self._field("source").astype(np.int64)

    @cached_property
    def destination(self) -> Integers:
        """`[instances, requests]`: the site that its result must reach."""
        return self._field("destination").astype(np.int64)

    @cached_property
    def input(self) -> Floats:
        """`[instances, requests]`: the size of a request's input."""
        return self._field("input")

    @cached_property
    def output(self) -> Floats:
        """`[instances, requests]`: the size of its result."""
        return self._field("output")

    @cached_property
    def work(self) -> Floats:
        """`[instances, requests]`: the size that compute functions read."""
        return self._field("work")

    @cached_property
    def deadline(self) -> Floats:
        """`[instances, requests]`: the longest response time that is on time; infinite without a deadline."""
        return self._field("deadline")

    @cached_property
    def weight(self) -> Floats:
        """`[instances, requests]`: what missing a deadline counts for."""
        return self._field("weight")

    @cached_property
    def times(self) -> Floats:
        """`[instances, requests, edges]`: the computing time on one replica; infinite where the edge is forbidden."""
        return self._field("times")

    @cached_property
    def energy(self) -> Floats:
        """`[instances, requests, edges]`: the energy to compute and to transfer; infinite where it is forbidden."""
        return self._field("energy")

    @cached_property
    def input_transfer(self) -> Floats:
        """`[instances, requests, edges]`: the time to bring the input to that edge."""
        return self._field("input_transfer")

    @cached_property
    def result_transfer(self) -> Floats:
        """`[instances, requests, edges]`: the time to send the result from there."""
        return self._field("result_transfer")

    @cached_property
    def allowed(self) -> NDArray[np.bool_]:
        """`[instances, requests, edges]`: whether the edge may run the request."""
        return np.isfinite(self.times)

    @cached_property
    def attributes(self) -> dict[str, Floats]:
        """The requests' own numbers by name, each `[instances, requests]`, with NaN where one is not given."""
        return {name: self._field(f"request.{name}") for name in self._instances.attribute_names()[0]}

    @cached_property
    def edge_attributes(self) -> dict[str, Floats]:
        """The same for the edges, each `[instances, edges]`."""
        return {name: self._field(f"edge.{name}") for name in self._instances.attribute_names()[1]}


def _samples(assignments: ArrayLike) -> tuple[Integers, tuple[int, ...]]:
    """The assignments with an axis of samples, and the shape of their scores."""
    array = integers(assignments, "assignments")
    if array.ndim not in (2, 3):
        raise ValueError(f"the assignments have the shape {list(array.shape)}; give [instances, samples, requests]")
    return array[:, None] if array.ndim == 2 else array, array.shape[:-1]


def generate(
    scale: Sequence[int] = (10, 5, 100),
    preset: str = "calibrated",
    count: int = 1,
    seed: int = 0,
    *,
    start: int = 0,
    objective: Objective | None = None,
    **ranges: Any,
) -> Batch:
    """Draws instances as `corais generate` does, from the one at index `start` on.

    `scale` is the number of sites in all, of edges in the region, and of requests. Any other key of the generator
    is a keyword, as in `deadline=(0.5, 3)`.
    """
    keys = to_json({"scale": scale, "preset": preset, **ranges}, "generate")
    numbers = whole_number(count, "count"), whole_number(seed, "seed"), whole_number(start, "start")
    return Batch(_native.Instances.generate(keys, *numbers)).with_objective(objective)


def load(
    file: File | None = None,
    *,
    requests: File | None = None,
    times: File | None = None,
    distances: File | None = None,
    transfer_cost: float | None = None,
    transfer_energy: float | None = None,
    objective: Objective | None = None,
) -> Batch:
    """Reads the files that `corais solve` takes. The keywords are its flags."""
    paths = [None if path is None else os.fspath(path) for path in (file, requests, times, distances)]
    return Batch(_native.Instances.load(paths, [transfer_cost, transfer_energy])).with_objective(objective)


def parse(instances: str | Mapping[str, Any] | Iterable[str | Mapping[str, Any]]) -> Batch:
    """One instance or several, each as JSON text or as a dict with the keys of an instance file."""
    listed = [instances] if isinstance(instances, (str, Mapping)) else instances
    return Batch(_native.Instances.parse([one if isinstance(one, str) else to_json(one, "instance") for one in listed]))
