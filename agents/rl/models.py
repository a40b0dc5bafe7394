"""Stable-Baselines3 models: finding the library, loading one, and copying out its weights."""

import json
import zipfile
from pathlib import Path
from typing import Any

from osar_env import InputError
from osar_env.env.views.compact import ACTION_SIZE, OBSERVATION_SIZE

from .policy import Policy


def algorithm_class(name: str) -> Any:
    try:
        import stable_baselines3
    except ImportError:
        raise InputError(
            'This needs Stable-Baselines3: in the checkout, run pip install ".[rl]".'
        ) from None
    return getattr(stable_baselines3, name.upper())


def load_model(path: Path) -> Any:
    """Stable-Baselines3 unpickles its own files, so load only those that you trust."""
    try:
        with zipfile.ZipFile(path) as archive:
            module = json.loads(archive.read("data"))["policy_class"]["__module__"]
        name = next((name for name in ("sac", "td3") if f".{name}." in module), "ppo")
        return algorithm_class(name).load(path, device="cpu")
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} is not a Stable-Baselines3 model: {error!r}") from None


def require_compact(model: Any) -> None:
    shapes = model.observation_space.shape, model.action_space.shape
    if shapes != ((OBSERVATION_SIZE,), (ACTION_SIZE,)):
        raise InputError(
            f"The model was made for another observation layout: its shapes are {shapes}. Train "
            "it on a compact id, such as OSAR/RandomCompact-v0."
        )


def export(model: Any, origin: dict[str, Any]) -> Policy:
    """The deterministic actor of a PPO or SAC model with the default kind of network."""
    if hasattr(model, "actor"):
        hidden, last, squash = model.actor.latent_pi, model.actor.mu, "tanh"
    else:
        hidden, last, squash = (
            model.policy.mlp_extractor.policy_net,
            model.policy.action_net,
            "clip",
        )
    layers = [
        (layer.weight.detach().numpy().copy(), layer.bias.detach().numpy().copy())
        for layer in [*hidden[::2], last]
    ]
    return Policy(layers, [type(f).__name__.lower() for f in hidden[1::2]] + [squash], origin)
