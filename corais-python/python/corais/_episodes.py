"""What single and vector environments share: their spaces, their episodes, and copying those."""

from __future__ import annotations

import copy
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from . import _native
from ._batch import Batch, load
from ._convert import File, Objective, to_json

Source = tuple[Any, ...]
COUNTS = ("completed", "refused", "dropped", "failed", "lost")


class Episodes:
    """Running episodes. A copy or a pickle plays them again from their seeds and their actions."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.environment = _open(source)
        self.native = _native.Episodes(self.environment, [])
        self.edges, columns, self.actions = self.environment.spaces()
        self.features = [name for name, _, _ in columns]
        self.bounds = [[column[side] for column in columns] for side in (1, 2)]
        if source[0] == "stream":
            self.source = ("stream", None, source[2], self.environment.resolved)

    @staticmethod
    def of_stream(
        file: File | None, case: str | None, settings: Mapping[str, Any] | None, objective: Objective | None
    ) -> Episodes:
        if file is None and not settings:
            raise ValueError('give a simulation: a YAML `file`, or `settings` such as {"arrivals.load": 0.8}')
        changes = dict(settings or {}) | ({} if objective is None else {"objective": objective})
        return Episodes(("stream", None if file is None else os.fspath(file), case, to_json(changes, "settings")))

    @staticmethod
    def of_batches(
        file: File | None, batch: Batch | None, objective: Objective | None, keys: dict[str, Any]
    ) -> Episodes:
        given = [name for name, value in (("file", file), ("batch", batch)) if value is not None] + list(keys)[:1]
        if len(given) > 1:
            raise ValueError(f"`{given[0]}` and `{given[1]}` both give the instances; leave one out")
        listed = batch if file is None else load(file)
        if listed is not None:
            return Episodes(("batch", listed.with_objective(objective)))
        keys = {"scale": (10, 5, 100)} | keys
        return Episodes(("generator", to_json(keys, "generator"), to_json(objective, "objective")))

    def observation_space(self) -> Box:
        low, high = (np.tile(np.array(side, np.float32), (len(self.edges), 1)) for side in self.bounds)
        return Box(low, high, dtype=np.float32)

    def outcome(self, index: int) -> dict[str, float]:
        return {name: int(value) if name in COUNTS else value for name, value in self.native.outcome(index)}

    def __deepcopy__(self, memo: dict[int, Any]) -> Episodes:
        twin = object.__new__(Episodes)
        twin.__dict__.update(self.__dict__, native=_native.Episodes(self.environment, self.native.histories()))
        twin.edges, twin.features = copy.copy(self.edges), copy.copy(self.features)
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (1, self.source, self.native.histories())


def _open(source: Source) -> _native.Environment:
    kind, *arguments = source
    if kind == "batch":
        return _native.Environment.of_batch(arguments[0]._instances)
    return (_native.Environment.of_stream if kind == "stream" else _native.Environment.of_generator)(*arguments)


def _restore(version: int, source: Source, histories: Sequence[tuple[int, list[int]]]) -> Episodes:
    if version != 1:
        raise ValueError(f"this pickle has version {version}, and is from a later release; upgrade corais")
    with warnings.catch_warnings():
        # The original gave the same warnings when it was made.
        warnings.simplefilter("ignore", UserWarning)
        episodes = Episodes(source)
    episodes.native = _native.Episodes(episodes.environment, list(histories))
    return episodes
