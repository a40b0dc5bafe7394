"""Stable-Baselines3 models: finding the library, and taking out of one only what is played."""

import copy
import inspect
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from osar_env import InputError
from osar_env.env.tally.layout import LAYOUTS as ID_LAYOUTS
from osar_env.env.tally.trained import first_flags, require_raw, require_unwrapped, wrapped_error
from osar_env.support.numeric import Action

from ..learned.policy import LAYOUT, TallyPolicy
from ..views.layouts import LAYOUTS

_TRAINING_ONLY = (
    "optimizer",
    "critic",
    "critic_target",
    "actor_target",
    "q_net_target",
    "quantile_net_target",
)


def algorithm_class(name: str) -> Any:
    try:
        import stable_baselines3
    except ImportError:
        raise InputError(
            'This needs Stable-Baselines3: in the checkout, run pip install ".[rl]".'
        ) from None
    return getattr(stable_baselines3, name.upper())


def view_of(model: Any) -> tuple[str, str, int]:
    """The layout, the kind of actions and the slots that a model's or a policy's spaces imply."""
    spaces = model.observation_space, model.action_space
    discrete = isinstance(spaces[1], gym.spaces.Discrete)
    slots = int(spaces[1].n if discrete else np.prod(spaces[1].shape or 0))
    actions = "discrete" if discrete else "continuous"
    if any(spaces == layout.spaces(actions, True) for layout in ID_LAYOUTS):
        return LAYOUT, actions, slots
    if any(spaces[0] == layout.spaces(actions, True)[0] for layout in ID_LAYOUTS):
        raise wrapped_error(f"a wrapper that changed its actions to {spaces[1]}")
    for layout, view in LAYOUTS.items():
        if view.allows(slots) and spaces[0].shape == (view.observation_size(slots),):
            boxes = [space for space in spaces if isinstance(space, gym.spaces.Box)]
            if any(box != gym.spaces.Box(-1.0, 1.0, box.shape, np.float32) for box in boxes):
                raise wrapped_error(f"a wrapper that changed its spaces to {spaces}")
            return layout, actions, slots
    raise InputError(
        f"The model was made for another observation layout: its spaces are {spaces}. Train it on "
        "an id such as OSAR/ProceduralSmall-v1. If that had flat=False, give TallyAgent(model)."
    )


class TorchPolicy:
    """A network that plain arrays cannot stand for, without its critics, optimisers and buffers."""

    def __init__(self, network: Any, normaliser: Any) -> None:
        self.layout, self.actions, self.slots = view_of(network)
        self.observation_space = network.observation_space
        self.agent = TallyPolicy.agent if self.layout == LAYOUT else "ppo"
        dropped = [
            getattr(part, name, None) for part in network.modules() for name in _TRAINING_ONLY
        ]
        # What the memo holds is taken as copied already. Distributions hold the last gradients.
        memo = {id(part): None for part in dropped if part is not None}
        for part in network.modules():
            for name, held in getattr(getattr(part, "action_dist", None), "__dict__", {}).items():
                if name in ("distribution", "weights_dist") or getattr(held, "grad_fn", None):
                    memo[id(held)] = held.detach() if hasattr(held, "detach") else None
        self.network = copy.deepcopy(network, memo).cpu()
        self.network.training = False
        for part in self.network.children():
            part.eval()
        self._structure = str(self.network)  # For a fingerprint, which sees only the weights.
        self._scaling = normaliser and (
            normaliser.obs_rms.mean.copy(),
            np.sqrt(normaliser.obs_rms.var + normaliser.epsilon),
            normaliser.clip_obs,
        )

    def predict(self, features: Action, state: Any, start: Any, deterministic: bool) -> Any:
        """As a model's own. A recurrent network's `state` is the caller's to keep."""
        network, options = copy.copy(self.network), {}
        network.set_training_mode = lambda mode: None  # The library's would reach for the critics.
        if (
            self.layout != LAYOUT
            and "action_masks" in inspect.signature(network.predict).parameters
        ):
            options["action_masks"] = _flags(self.layout, features) > 0
        if self._scaling:
            mean, deviation, limit = self._scaling
            features = ((features - mean) / deviation).clip(-limit, limit).astype(np.float32)
        return network.predict(features, state, start, deterministic=deterministic, **options)

    def episode(self) -> Any:
        """A function from observations to actions, which keeps that state."""
        state = None

        def act(features: Action) -> Any:
            nonlocal state
            action, state = self.predict(features, state, np.array([state is None]), True)
            return action

        return act


def _flags(layout: str, features: Action) -> Any:
    """The features that say whether a slot is filled. Of a tally, the first row's."""
    if layout == LAYOUT:
        return first_flags(features)
    view = LAYOUTS[layout]
    return features[..., : -view.global_features : view.slot_features]


def playable(model: Any) -> TorchPolicy:
    """From a model in memory, as it was trained."""
    require_unwrapped(model, partial(_flags, view_of(model)[0]))
    normaliser = getattr(model, "_vec_normalize_env", None)
    return TorchPolicy(
        getattr(model, "policy", model), normaliser if normaliser and normaliser.norm_obs else None
    )


def load_model(path: Path) -> TorchPolicy:
    """Stable-Baselines3 unpickles its own files, so load only those that you trust."""
    algorithm_class("ppo")
    from stable_baselines3.common.save_util import load_from_zip_file

    try:
        data: Any
        data, parameters, _ = load_from_zip_file(path, device="cpu")
        options = dict(data["policy_kwargs"])
        if "use_sde" in inspect.signature(data["policy_class"]).parameters or data.get("use_sde"):
            options["use_sde"] = data.get("use_sde", False)
        spaces = data["observation_space"], data["action_space"]
        if "ARS" not in "".join(kind.__name__ for kind in data["policy_class"].__mro__):
            options["lr_schedule"] = lambda _: 0.0  # ARS follows no gradient.
        network = data["policy_class"](*spaces, **options)
        network.load_state_dict(parameters["policy"])
    except ModuleNotFoundError as error:
        raise InputError(f"{path} needs the package {error.name}: install it.") from None
    except Exception as error:
        raise InputError(f"{path} is not a Stable-Baselines3 model: {error!r}") from None
    require_raw(network, data.get("_last_obs"), partial(_flags, view_of(network)[0]))
    return TorchPolicy(network, None)
