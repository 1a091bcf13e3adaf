"""The paper's network, loaded from a corais model file."""

import json
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import linear, scaled_dot_product_attention

RENAMED = {"gain": "weight", "shift": "bias", "mean": "running_mean", "variance": "running_var"}


def read_file(path: Path) -> tuple[dict[str, Any], dict[str, Tensor]]:
    """The header and tensors of a model or a checkpoint. They are read here, as a GPU node may have only PyTorch."""
    data = bytearray(path.read_bytes())
    start = 8 + int.from_bytes(data[:8], "little")
    header = json.loads(data[8:start])
    contents = json.loads(header.pop("__metadata__")["corais"])["contents"]

    def tensor(entry: dict[str, Any]) -> Tensor:
        first, last = entry["data_offsets"]
        kind = {"F32": torch.float32, "F16": torch.float16}[entry["dtype"]]
        return torch.frombuffer(data[start + first : start + last], dtype=kind).view(entry["shape"])

    return contents, {name: tensor(entry) for name, entry in header.items() if 0 not in entry["shape"]}


def attend(queries: Tensor, keys: Tensor, values: Tensor, heads: int) -> Tensor:
    query, key, value = (part.unflatten(2, (heads, -1)).transpose(1, 2) for part in (queries, keys, values))
    return scaled_dot_product_attention(query, key, value).transpose(1, 2).flatten(2)


class Layer(nn.Module):
    def __init__(self, width: int, hidden: int, heads: int) -> None:
        super().__init__()
        self.align_in, self.align_out = nn.Linear(width, 3 * width, False), nn.Linear(width, width, False)
        self.align_norm = nn.BatchNorm1d(width)
        self.hidden_in, self.hidden_out = nn.Linear(width, hidden), nn.Linear(hidden, width)
        self.hidden_norm = nn.BatchNorm1d(width)
        self.heads = heads

    def forward(self, items: Tensor, projected: Tensor | None = None) -> Tensor:
        queries, keys, values = (self.align_in(items) if projected is None else projected).chunk(3, 2)
        rows = self.align_norm((items + self.align_out(attend(queries, keys, values, self.heads))).flatten(0, 1))
        normalised: Tensor = self.hidden_norm(rows + self.hidden_out(self.hidden_in(rows).relu_()))
        return normalised.view_as(items)


def encode(stack: nn.Sequential, inputs: Tensor) -> Tensor:
    embed, *layers = stack
    items: Tensor = embed(inputs)
    # Where that is less work, the embedding's weights go through the first projection, as in corais.
    if layers and 8 * inputs.shape[2] <= min(items.shape[2], items.shape[0] * items.shape[1]):
        first = layers.pop(0)
        assert isinstance(embed, nn.Linear) and isinstance(first, Layer)
        weight = first.align_in.weight
        items = first(items, linear(inputs, weight @ embed.weight, weight @ embed.bias))
    for layer in layers:
        items = layer(items)
    return items


class Corais(nn.Module):
    def __init__(self, path: Path) -> None:
        super().__init__()
        contents, stored = read_file(path)
        config = contents["model"]
        if (config["network"], config["norm"]) != ("corais", "batch"):
            raise SystemExit(f"{path}: the peer has only the `corais` network with batch norm; give such a model")
        width = config["width"]
        self.heads, self.clip, self.derived = config["heads"], config["clip"], config["derived_features"]

        def encoder(name: str, layers: int) -> nn.Sequential:
            stack = nn.Sequential()
            stack.add_module("embed", nn.Linear(stored[f"{name}.embed.weight"].shape[0], width))
            for index in range(layers):
                stack.add_module(str(index), Layer(width, config["hidden"], self.heads))
            return stack

        def projections(**shapes: tuple[int, int]) -> nn.ModuleDict:
            return nn.ModuleDict({name: nn.Linear(a * width, b * width, False) for name, (a, b) in shapes.items()})

        self.edges = encoder("edges", config["edge_layers"])
        self.requests = encoder("requests", config["request_layers"])
        self.context = projections(query=(3, 1), key_value=(1, 2), combine=(1, 1))
        self.head = projections(edge=(1, 1), request=(1, 1))
        parts = ((name.rsplit(".", 1), tensor) for name, tensor in stored.items())
        self.load_state_dict({f"{layer}.{RENAMED.get(part, part)}": tensor.t() for (layer, part), tensor in parts})

    def forward(self, edge_inputs: Tensor, request_inputs: Tensor) -> Tensor:
        edges, requests = encode(self.edges, edge_inputs), encode(self.requests, request_inputs)
        pooled = [items.amax(1, keepdim=True).expand_as(edges) for items in (edges, requests)]
        keys, values = self.context["key_value"](requests).chunk(2, 2)
        context = attend(self.context["query"](torch.cat([*pooled, edges], 2)), keys, values, self.heads)
        # The requests' projection is applied on the side with fewer rows, as corais does.
        context = self.head["edge"](self.context["combine"](context)) @ self.head["request"].weight
        logits: Tensor = self.clip * (requests @ (context / context.shape[2] ** 0.5).transpose(1, 2)).tanh()
        return logits
