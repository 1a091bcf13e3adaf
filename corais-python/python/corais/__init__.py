"""Scheduling on edge servers: batches as NumPy arrays, and Gymnasium environments.

>>> import corais
>>> batch = corais.generate(scale=(10, 5, 100), count=4, seed=1)
>>> batch.score(batch.solve("earliest")).shape
(4,)

Importing the package registers the environments `corais/Dispatch-v1` and `corais/Place-v1`.
"""

import gymnasium as _gymnasium

from . import _native
from ._batch import Batch, Inputs, generate, load, parse
from ._environments import DispatchEnv, DispatchVectorEnv, PlaceEnv, PlaceVectorEnv
from ._serving import serve, serve_logits

__version__: str = _native.VERSION
__all__ = [
    "Batch",
    "DispatchEnv",
    "DispatchVectorEnv",
    "Inputs",
    "PlaceEnv",
    "PlaceVectorEnv",
    "generate",
    "load",
    "parse",
    "serve",
    "serve_logits",
]

_gymnasium.register("corais/Dispatch-v1", "corais:DispatchEnv", vector_entry_point="corais:DispatchVectorEnv")
_gymnasium.register("corais/Place-v1", "corais:PlaceEnv", vector_entry_point="corais:PlaceVectorEnv")
