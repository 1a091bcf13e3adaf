"""`corais/Dispatch-v0`, which talks to `corais env`. New work should use the package in `corais-python/`.

It needs `pip install gymnasium`, and `corais` on the PATH.

import corais_gym
env = gymnasium.make("corais/Dispatch-v0", file="system.yaml")
envs = gymnasium.make_vec("corais/Dispatch-v0", num_envs=64, file="system.yaml")
"""

import binascii
import contextlib
import json
import operator
import os
import subprocess
import warnings
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

Json = dict[str, Any]
Array = NDArray[Any]
File = str | os.PathLike[str]
VERSION = 1
DECODER = json.JSONDecoder()


class Simulator:
    """A running `corais env`. Its warnings and errors become Python's."""

    def __init__(self, file: File, case: str | None, settings: Json | None, instances: bool) -> None:
        flags = [f"--set={key}={json.dumps(value)}" for key, value in (settings or {}).items()]
        flags += [f"--case={case}"] if case is not None else []
        flags += ["--instances"] if instances else []
        self.command = ["corais", "env", "--packed", *flags, "--", os.fspath(file)]
        self.folder = os.getcwd()
        about = self.start()
        if about["version"] != VERSION:
            self.close()
            raise RuntimeError(f"`corais env` has version {about['version']}; take the wrapper that came with it")
        self.edges: list[str] = about["edges"]
        self.features: list[str] = about["features"]
        self.observation_space = Box(0, 1e300, (len(self.edges), len(self.features)), np.float64)

    def start(self) -> Json:
        """Starts the program, and returns its first line."""
        self.is_in_step = False
        # In a session of its own, it does not get the Ctrl-C that a terminal or a notebook sends to Python.
        self.process = subprocess.Popen(
            self.command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=self.folder,
            start_new_session=True,
        )
        about = self.read()
        self.is_in_step = True
        return about

    def read(self) -> Json:
        assert self.process.stdout
        while not (line := self.process.stdout.readline().decode()).startswith("{"):
            if not line.startswith("warning: "):
                cause = line + self.process.stdout.read().decode()
                self.close()
                raise RuntimeError(f"`corais env` has ended. {cause}".strip())
            warnings.warn(line.removeprefix("warning: ").strip(), stacklevel=2)
        reply: Json = DECODER.raw_decode(line)[0]
        if "error" in reply:
            self.is_in_step = True
            raise ValueError(reply["error"])
        return reply

    def ask(self, command: str, values: list[int | None]) -> tuple[list[Any], Array]:
        """Resets or steps each episode whose value is not None. Returns their states, and the observations of all."""
        if not self.is_in_step:
            # An earlier call was interrupted, so the next line may be its reply, or a part of that.
            if command != "reset" or None in values:
                raise RuntimeError("an earlier call was interrupted, so the episodes are lost; call `reset`")
            self.close()
            self.start()
        assert self.process.stdin and self.process.stdout
        self.is_in_step = False
        self.process.stdin.write(f'{{"{command}": {values}}}\n'.replace("None", "null").encode())
        self.process.stdin.flush()
        states = self.read()["episodes"]
        packed = bytearray(binascii.a2b_hex(self.process.stdout.readline()[1:-2]))
        self.is_in_step = True
        return states, np.ndarray((len(states), len(self.edges), len(self.features)), "<f8", packed)

    def close(self) -> None:
        # Forked processes may hold its input open, so it would not end by itself.
        with contextlib.suppress(BrokenPipeError), self.process:
            self.process.kill()


def fresh_seed(random: np.random.Generator) -> int:
    """A seed far above those that tables use."""
    return int(random.integers(2**32, 2**63))


def refuse(options: Json | None) -> None:
    if options:
        raise ValueError(f"reset takes no options, and got {list(options)}; give `settings` to `make`")


class DispatchEnv(gymnasium.Env[Array, Any]):
    """A step places one request. The action is an edge's index, and the reward is minus its marginal cost.

    `case` is the label of one of the file's cases, and `settings` changes keys, as in {"arrivals.count": 1000}.
    """

    def __init__(
        self, file: File, case: str | None = None, settings: Json | None = None, instances: bool = False
    ) -> None:
        self.simulator = Simulator(file, case, settings, instances)
        self.edges = self.simulator.edges
        self.features = self.simulator.features
        self.observation_space = self.simulator.observation_space
        self.action_space = Discrete(len(self.edges))

    def reset(self, *, seed: int | None = None, options: Json | None = None) -> tuple[Array, Json]:
        refuse(options)
        super().reset(seed=seed)
        [state], observations = self.simulator.ask("reset", [fresh_seed(self.np_random) if seed is None else seed])
        del state["done"]
        return observations[0], state

    def step(self, action: Any) -> tuple[Array, float, bool, bool, Json]:
        [state], observations = self.simulator.ask("step", [operator.index(action)])
        return observations[0], state.pop("reward"), state.pop("done"), False, state

    def close(self) -> None:
        self.simulator.close()


class DispatchVectorEnv(VectorEnv[Array, Array, Array]):
    """Many episodes in step, in one process. One that has ended begins again at the next step."""

    def __init__(self, num_envs: int, file: File, case: str | None = None, settings: Json | None = None) -> None:
        self.simulator = Simulator(file, case, settings, instances=False)
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.num_envs = num_envs
        self.single_observation_space = self.simulator.observation_space
        self.single_action_space = Discrete(len(self.simulator.edges))
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.ended = [False] * num_envs

    def reset(self, *, seed: int | None = None, options: Json | None = None) -> tuple[Array, Json]:
        refuse(options)
        super().reset(seed=seed)
        seeds: list[int | None] = [
            fresh_seed(self.np_random) if seed is None else seed + index for index in range(self.num_envs)
        ]
        _, observations = self.simulator.ask("reset", seeds)
        self.ended = [False] * self.num_envs
        return observations, {}

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, Json]:
        edges = [None if ended else edge for edge, ended in zip(np.asarray(actions).tolist(), self.ended, strict=True)]
        states, observations = self.simulator.ask("step", edges)
        if any(self.ended):
            seeds = [fresh_seed(self.np_random) if ended else None for ended in self.ended]
            begun, observations = self.simulator.ask("reset", seeds)
            states = [state or first for state, first in zip(states, begun, strict=True)]
        self.ended = [state["done"] for state in states]
        infos: Json = {}
        for index, state in enumerate(states):
            if state["done"]:
                infos = self._add_info(infos, {"outcome": state["outcome"]}, index)
        rewards = np.array([state.get("reward", 0.0) for state in states])
        return observations, rewards, np.array(self.ended), np.zeros(self.num_envs, bool), infos

    def close_extras(self, **kwargs: Any) -> None:
        self.simulator.close()


gymnasium.register(
    "corais/Dispatch-v0", entry_point=f"{__name__}:DispatchEnv", vector_entry_point=f"{__name__}:DispatchVectorEnv"
)
