"""The backend with which networks over rows are trained."""

from collections.abc import Callable
from typing import Any, TypeVar

import torch
from torch import Tensor, nn
from torch.nn import functional

from osar_env import Action

from .backend import ABSENT, Layers

_GROUP_SIZES = 5, 10, 20, 36
_Outputs = TypeVar("_Outputs", bound=Any)


class Tensors(nn.ModuleDict):
    """A network's layers, as a `Backend`."""

    def __init__(self, layers: Layers) -> None:
        super().__init__({name: nn.Linear(*sizes) for name, sizes in layers.items()})
        for name, parameter in self.named_parameters():
            if "_out" in name:  # A policy starts by spending evenly, and with no favourite.
                parameter.data *= 0.1

    def layer(self, name: str, values: Tensor) -> Any:
        return self[name](values)

    def silu(self, values: Tensor) -> Tensor:
        return functional.silu(values)

    def softmax(self, logits: Tensor) -> Tensor:
        return logits.softmax(1)

    def log_softmax(self, logits: Tensor) -> Tensor:
        return logits.log_softmax(1)

    def joined(self, *parts: Tensor) -> Tensor:
        return torch.cat(parts, -1)

    def constant(self, values: Tensor) -> Tensor:
        return values.detach()

    def as_arrays(self) -> dict[str, Action]:
        return {name: values.numpy().copy() for name, values in self.state_dict().items()}


def in_groups(
    forward: Callable[..., _Outputs], rows: dict[str, Tensor], by_solution: tuple[str, ...]
) -> _Outputs:
    """`forward(solutions, sources, episode)`, without computing most of the empty rows.

    Observations are grouped by their number of solutions. The outputs that are named `by_solution`
    are then padded again.
    """
    room = rows["solutions"].shape[1]
    sizes = [size for size in _GROUP_SIZES if size < room] + [room]
    groups = torch.bucketize(rows["solutions"][..., 0].sum(1), torch.tensor(sizes))
    parts = []
    places = []
    for group, size in enumerate(sizes):
        own = (groups == group).nonzero()[:, 0]
        if not len(own):
            continue
        found = forward(
            rows["solutions"][:, :size][own], rows["sources"][own], rows["episode"][own]
        )
        padded = {
            name: functional.pad(getattr(found, name), (0, room - size), value=ABSENT)
            for name in by_solution
        }
        parts.append(found._replace(**padded))
        places.append(own)
    order = torch.cat(places).argsort()
    joined: _Outputs = parts[0]._make(torch.cat(part)[order] for part in zip(*parts, strict=True))
    return joined
