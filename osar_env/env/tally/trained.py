"""Checks that a Stable-Baselines3 model can be played as it was trained.

No wrapper is kept with a model, but each leaves a mark: on its spaces, on the last observation that
it saw, or on its optimiser's record. Nothing here imports torch.
"""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from ...errors import InputError


def wrapped_error(what: str) -> InputError:
    return InputError(
        f"The model was trained under {what}, which cannot be played as it was. Observations and "
        "actions already lie in [-1, 1], so train without it."
    )


def first_flags(observations: Any) -> Any:
    """Of tallies: whether the first row is present, which it always is."""
    if isinstance(observations, dict):
        return observations["solutions"][..., 0, :1]
    return observations[..., :1]


def require_unwrapped(model: Any, flags_of: Callable[[Any], Any] = first_flags) -> None:
    """`model` may be a bare policy. One that still has its `VecNormalize` is played through it."""
    if getattr(model, "_vec_normalize_env", None) is None:
        require_raw(getattr(model, "policy", model), getattr(model, "_last_obs", None), flags_of)
    env: Any = getattr(model, "env", None)
    if hasattr(env, "env_is_wrapped") and not getattr(env.unwrapped, "closed", False):
        for wrapper in (gym.ObservationWrapper, gym.ActionWrapper):
            if any(env.env_is_wrapped(wrapper)):
                raise wrapped_error(f"an {wrapper.__name__}")


def require_raw(network: Any, last_seen: Any, flags_of: Callable[[Any], Any]) -> None:
    """`flags_of` gives the features of an observation that are 0 or 1, and not all 0."""
    is_raw = _saw_a_constant_one(network)
    if last_seen is not None:
        flags = flags_of(last_seen)
        parts = last_seen.values() if isinstance(last_seen, dict) else [last_seen]
        is_bounded = all(np.abs(part).max() <= 1 for part in parts)
        is_raw = bool(is_raw and is_bounded and np.isin(flags, (0, 1)).all() and flags.any())
    if not is_raw:
        raise InputError(
            "The model was trained under VecNormalize or a like wrapper, which is not in its file. "
            "Load both, as in PPO.load(path, env=VecNormalize.load(...)), and pass the model."
        )


def _saw_a_constant_one(network: Any) -> bool:
    """Whether the optimiser's record allows it. Every raw observation has a feature that is 1.

    The first layer's weights on such an input get the very gradients that its biases do.
    """
    for part in getattr(network, "modules", list)():
        optimiser = getattr(part, "optimizer", None)
        extractor = getattr(part, "features_extractor", None)
        if optimiser is None or type(extractor).__name__ != "FlattenExtractor":
            continue
        first = next(m for m in part.modules() if m is not part and [*m.parameters(recurse=False)])
        takes_observations = getattr(first, "in_features", 0) == network.observation_space.shape[0]
        if takes_observations and first.bias in optimiser.state:
            return _has_twin_gradients(optimiser, first)
    return True


def _has_twin_gradients(optimiser: Any, layer: Any) -> bool:
    """Whether the weights on some input have had gradients of the sizes that the biases have."""
    records = optimiser.state[layer.weight], optimiser.state[layer.bias]
    slack = _by_weight_decay(optimiser.param_groups[0], layer, float(records[1].get("step", 1e9)))
    for key in records[1].keys() & {"exp_avg_sq", "square_avg"}:
        weights, biases = (np.sqrt(record[key].cpu().numpy()) for record in records)
        return bool(np.isclose(weights.T, biases, rtol=0.005, atol=slack + 1e-15).all(axis=1).any())
    return True


def _by_weight_decay(settings: dict[str, Any], layer: Any, steps: float) -> Any:
    """How far those sizes may differ, as decay adds a share of each parameter to its gradient."""
    memory = settings["betas"][1] if "betas" in settings else settings.get("alpha", 0.0)
    apart = (layer.weight.T - layer.bias).abs().detach().cpu().numpy()
    # The record is a running mean that began at 0, and the parameters have drifted meanwhile.
    return settings.get("weight_decay", 0.0) * (1 - memory**steps) ** 0.5 * (1.5 * apart + 0.02)
