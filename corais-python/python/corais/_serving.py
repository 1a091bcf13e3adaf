"""A policy as a method of the `corais` program, which starts this one with `--external NAME=COMMAND`."""

import contextlib
import json
import sys
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._batch import Batch, parse
from ._convert import whole_number
from ._environments import DispatchEnv, DispatchVectorEnv


def _answer_lines(answer: Callable[[str], object]) -> None:
    answers = sys.stdout
    # Whatever the policy prints would be taken for an answer.
    with contextlib.redirect_stdout(sys.stderr):
        for line in filter(str.strip, sys.stdin):
            print(json.dumps(answer(line)), file=answers, flush=True)


def serve_logits(network: Callable[[Batch], ArrayLike]) -> None:
    """Answers each instance on standard input with the logits `[1, requests, edges]` that `network` gives for it.

    `NAME:greedy`, `NAME:K` and `NAME:aware` decode them. A logit of minus infinity rules its edge out.
    """

    def answer(line: str) -> object:
        logits = np.asarray(network(parse(line)), np.float64)
        return {"logits": (logits[0] if logits.ndim == 3 else logits).tolist()}

    _answer_lines(answer)


def serve(
    policy: Callable[[NDArray[np.float32], NDArray[np.int8]], Any],
    env: gymnasium.Env[Any, Any] | gymnasium.vector.VectorEnv[Any, Any, Any] | None = None,
) -> None:
    """Answers each round of a stream with a policy of `corais/Dispatch-v1`: `policy(observation, mask)` is an action.

    Observations and actions are those of `env`. Without one, an observation has a row for each edge that can take
    the request and the nine columns that every observation has, and no request is refused.
    """
    environment = None
    if env is not None:
        if not isinstance(env.unwrapped, (DispatchEnv, DispatchVectorEnv)):
            raise TypeError("`env` is no corais/Dispatch-v1; give the environment that the policy was trained on")
        environment = env.unwrapped._episodes.environment

    def action(observation: NDArray[np.float32], mask: NDArray[np.int8]) -> int:
        return whole_number(policy(observation, mask), "the policy's action", most=len(mask) - 1)

    _answer_lines(lambda line: {"assignment": _native.dispatch(line, environment, action)})
