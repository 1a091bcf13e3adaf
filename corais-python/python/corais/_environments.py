"""The Gymnasium environments. In both, a step places one request, and an observation has a row for each edge."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Discrete
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from . import _rendering
from ._batch import Batch
from ._convert import File, Objective, integers, whole_number
from ._episodes import Episodes

Array = NDArray[Any]
Info = dict[str, Any]
MOST_SEED = 2**63 - 1
MOST_ENVIRONMENTS = 65_536


def _fresh_seed(random: np.random.Generator) -> int:
    """A seed far above those that tables use."""
    return int(random.integers(2**32, MOST_SEED))


def _refuse(options: Mapping[str, Any]) -> None:
    if options:
        raise ValueError(f"reset has no option {next(iter(options))!r}; give settings when the environment is made")


class _SingleEnv(gymnasium.Env[Array, Any]):
    metadata: dict[str, Any] = {"render_modes": _rendering.MODES, "render_fps": 10}  # noqa: RUF012
    edges: list[str]
    """The ids of an observation's rows."""
    features: list[str]
    """The names of its columns."""

    def __init__(self, episodes: Episodes, render_mode: str | None) -> None:
        self._episodes = episodes
        self.render_mode = _rendering.check_mode(render_mode)
        self.edges, self.features = episodes.edges, episodes.features
        self.observation_space = episodes.observation_space()
        self.action_space = Discrete(episodes.actions)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Array, Info]:
        """Begins an episode. Without a seed one is drawn, and `info["seed"]` gives the same episode again."""
        _refuse(options or {})
        seed = None if seed is None else whole_number(seed, "seed", most=MOST_SEED)
        super().reset(seed=seed)
        arrays = self._episodes.native.reset([_fresh_seed(self.np_random) if seed is None else seed])
        return arrays[0][0], self._info(arrays)

    def step(self, action: Any) -> tuple[Array, float, bool, bool, Info]:
        """Places the next request. The last step's `info["outcome"]` has the episode's metrics."""
        actions = np.array([whole_number(action, "action", -MOST_SEED, MOST_SEED)], np.int64)
        arrays = self._episodes.native.step(actions, None)
        observations, rewards, terminated, truncated = arrays[:4]
        return observations[0], rewards.item(), terminated.item(), truncated.item(), self._info(arrays)

    def action_masks(self) -> NDArray[np.bool_]:
        """The actions that the next request allows. MaskablePPO of sb3-contrib calls this."""
        return np.array(self._episodes.native.current()[4][0], np.bool_)

    def render(self) -> Any:
        """The current observation as a table of text, or as a picture with a bar for each edge's work."""
        if self.render_mode is None:
            return None
        return _rendering.render(self.render_mode, self.edges, self.features, self._episodes.native.current()[0][0])

    def _info(self, arrays: tuple[Any, ...]) -> Info:
        masks, requests, fallbacks, seeds, ended = arrays[4:]
        info = {"action_mask": masks[0], "request": requests.item(), "fallback": fallbacks.item(), "seed": seeds.item()}
        return info | {"outcome": self._episodes.outcome(0)} if ended else info


class _VectorEnv(VectorEnv[Array, Array, Array]):
    """It gives what Gymnasium's `SyncVectorEnv` would give for as many single environments."""

    metadata: dict[str, Any] = _SingleEnv.metadata | {"autoreset_mode": AutoresetMode.NEXT_STEP}
    edges: list[str]
    """The ids of an observation's rows."""
    features: list[str]
    """The names of its columns."""

    def __init__(self, num_envs: int, episodes: Episodes, render_mode: str | None) -> None:
        self._episodes = episodes
        self.num_envs = whole_number(num_envs, "num_envs", 1, MOST_ENVIRONMENTS)
        self.render_mode = _rendering.check_mode(render_mode)
        self.edges, self.features = episodes.edges, episodes.features
        self.single_observation_space = episodes.observation_space()
        self.single_action_space = Discrete(episodes.actions)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._randoms = [seeding.np_random()[0] for _ in range(num_envs)]
        self._everywhere = np.ones(num_envs, np.bool_)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Array, Info]:
        """Begins episodes. `seed` is a list with one for each, or the first of as many in a row.

        With `options={"reset_mask": mask}`, only those environments begin again.
        """
        options = dict(options or {})
        chosen = np.array(options.pop("reset_mask", self._everywhere), np.bool_)
        _refuse(options)
        given = self._seed_list(seed)
        if chosen.shape != (self.num_envs,):
            raise ValueError(f"reset_mask has the shape {chosen.shape}; give a flag for each of {self.num_envs}")
        super().reset(seed=given[0])
        seeds: list[int | None] = [None] * self.num_envs
        for index in np.flatnonzero(chosen).tolist():
            if given[index] is not None:
                self._randoms[index] = seeding.np_random(given[index])[0]
            seeds[index] = self._next_seed(index) if given[index] is None else given[index]
        arrays = self._episodes.native.reset(seeds)
        return arrays[0], self._infos((*arrays[:-1], []), chosen)

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, Info]:
        """Places the next request of each episode. One that has ended begins again, and its action is not used."""
        actions = integers(actions, "actions")
        if actions.ndim != 1:
            raise ValueError(f"the actions have the shape {actions.shape}; give one for each of {self.num_envs}")
        arrays = self._episodes.native.step(actions, self._next_seed)
        return arrays[0], arrays[1], arrays[2], arrays[3], self._infos(arrays, self._everywhere)

    def action_masks(self) -> NDArray[np.bool_]:
        """`[environments, actions]`: the actions that each one's next request allows."""
        return self._episodes.native.current()[4].astype(np.bool_)

    def render(self) -> Any:
        """A frame for each environment."""
        if self.render_mode is None:
            return None
        observations = self._episodes.native.current()[0]
        return tuple(_rendering.render(self.render_mode, self.edges, self.features, rows) for rows in observations)

    def _seed_list(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if np.ndim(seed) == 0:
            first = whole_number(seed, "seed", most=MOST_SEED - self.num_envs)
            return [first + index for index in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise ValueError(f"there are {len(seed)} seeds for {self.num_envs} environments; give one for each")
        return [None if one is None else whole_number(one, "seed", most=MOST_SEED) for one in seed]

    def _next_seed(self, index: int) -> int:
        return _fresh_seed(self._randoms[index])

    def _infos(self, arrays: tuple[Any, ...], present: Array) -> Info:
        masks, requests, fallbacks, seeds, ended = arrays[4:]
        infos: Info = {"action_mask": masks, "request": requests, "fallback": fallbacks, "seed": seeds}
        for key in ("_action_mask", "_request", "_fallback", "_seed"):
            infos[key] = present.copy()
        for index in ended:
            infos = self._add_info(infos, {"outcome": self._episodes.outcome(index)}, index)
        return infos


class DispatchEnv(_SingleEnv):
    """`corais/Dispatch-v1`: the requests of a simulation, as they arrive.

    An action is an edge's index. Where requests have deadlines, one more action refuses the request. The reward is
    minus what the choice adds to the objective, times the episode's number of requests.

    `file` is a simulation's YAML file or a built-in name, and `case` the label of one of its cases. `settings`
    changes keys, as in `{"arrivals.count": 1000}`, and `objective` replaces the file's.
    """

    def __init__(
        self,
        file: File | None = None,
        case: str | None = None,
        settings: Mapping[str, Any] | None = None,
        objective: Objective | None = None,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(Episodes.of_stream(file, case, settings, objective), render_mode)


class DispatchVectorEnv(_VectorEnv):
    """Many episodes of `DispatchEnv` in step."""

    def __init__(
        self,
        num_envs: int,
        file: File | None = None,
        case: str | None = None,
        settings: Mapping[str, Any] | None = None,
        objective: Objective | None = None,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(num_envs, Episodes.of_stream(file, case, settings, objective), render_mode)


class PlaceEnv(_SingleEnv):
    """`corais/Place-v1`: the requests of one instance, largest first. The rewards add up to minus its objective.

    The instance is the first that `generate` draws with the episode's seed and these keywords, such as `scale`.
    With a `file` or a `batch` it is the one whose index is the seed, modulo their number.
    """

    def __init__(
        self,
        file: File | None = None,
        batch: Batch | None = None,
        objective: Objective | None = None,
        render_mode: str | None = None,
        **generator: Any,
    ) -> None:
        super().__init__(Episodes.of_batches(file, batch, objective, generator), render_mode)


class PlaceVectorEnv(_VectorEnv):
    """Many episodes of `PlaceEnv` in step."""

    def __init__(
        self,
        num_envs: int,
        file: File | None = None,
        batch: Batch | None = None,
        objective: Objective | None = None,
        render_mode: str | None = None,
        **generator: Any,
    ) -> None:
        super().__init__(num_envs, Episodes.of_batches(file, batch, objective, generator), render_mode)
