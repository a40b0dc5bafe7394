"""A trained policy as plain arrays, and its file. See docs/formats.md."""

import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from osar_env import InputError
from osar_env.env.views.compact import ACTION_SIZE, LAYOUT, OBSERVATION_SIZE
from osar_env.files import require_version, write_atomically
from osar_env.numeric import Action

FORMAT, VERSION = "osar-policy", 1
_MAX_BYTES = 100_000_000
_FUNCTIONS: dict[str, Any] = {
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0),
    "clip": lambda values: values.clip(-1, 1),
}


@dataclass(frozen=True)
class Policy:
    """A multilayer perceptron from the compact observation to the compact action."""

    layers: list[tuple[Action, Action]]
    """Each layer's weights, (outputs, inputs), and biases."""
    activations: list[str]
    """One for each layer."""
    origin: dict[str, Any]
    """How it was made: the command, seed and steps."""

    def __call__(self, features: Action) -> Action:
        for (weights, biases), name in zip(self.layers, self.activations, strict=True):
            features = _FUNCTIONS[name](weights @ features + biases)
        return features

    def save(self, path: Path) -> None:
        header = {
            "format": FORMAT,
            "version": VERSION,
            "layout": LAYOUT,
            "activations": self.activations,
            "origin": self.origin,
        }
        arrays: dict[str, Any] = {"header": np.array(json.dumps(header))}
        for n, (weights, biases) in enumerate(self.layers):
            arrays |= {f"weights_{n}": weights, f"biases_{n}": biases}
        content = io.BytesIO()
        np.savez(content, **arrays)
        write_atomically(path, content.getvalue())

    @classmethod
    def load(cls, path: Path) -> "Policy":
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
                    raise ValueError(f"it expands past {_MAX_BYTES:,} bytes")
            with np.load(path, allow_pickle=False) as arrays:
                header = json.loads(str(arrays["header"]))
                require_version(path, header, FORMAT, VERSION)
                if header["layout"] != LAYOUT:
                    raise InputError(
                        f"{path} was trained on the observation layout {header['layout']!r}, but "
                        f"this osar-env has {LAYOUT!r}. Train it again."
                    )
                layers = [
                    (arrays[f"weights_{n}"], arrays[f"biases_{n}"])
                    for n in range(len(header["activations"]))
                ]
            policy = cls(layers, header["activations"], header["origin"])
            policy._check()
        except InputError:
            raise
        except FileNotFoundError:
            raise InputError(f"There is no policy file at {path}.") from None
        except Exception as error:  # A damaged archive can fail in any of its libraries' ways.
            raise InputError(f"{path} is damaged or is not a policy file: {error!r}") from None
        return policy

    def _check(self) -> None:
        size = OBSERVATION_SIZE
        for (weights, biases), name in zip(self.layers, self.activations, strict=True):
            if weights.shape != (*biases.shape, size) or biases.ndim != 1 or name not in _FUNCTIONS:
                raise ValueError("its layers do not fit together")
            if not (np.isfinite(weights).all() and np.isfinite(biases).all()):
                raise ValueError("its weights are not all finite")
            size = len(biases)
        if size != ACTION_SIZE:
            raise ValueError(f"it gives {size} numbers, not {ACTION_SIZE}")
