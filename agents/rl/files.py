"""From a policy's file, or a model, to what is played."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from osar_env.loading.lookup import policy_file

from ..learned import policy as learned
from ..ppo import policy as ppo
from ..views.layouts import LAYOUTS
from ..views.policy import Policy
from .archive import read_archive
from .models import TorchPolicy, load_model, playable

SHIPPED = {name: Path(__file__).parents[1] / name / f"{name}.npz" for name in ("learned", "ppo")}
_READERS: dict[str, Any] = {
    learned.LAYOUT: learned.TallyPolicy.of,
    ppo.LAYOUT: ppo.PpoPolicy.of,
    **dict.fromkeys(LAYOUTS, Policy.of),
}


@lru_cache(maxsize=8)
def _load(path: Path, stamp: tuple[int, int]) -> Any:
    return load_model(path) if path.suffix == ".zip" else read_archive(path, _READERS)


def portable(policy: Any) -> Any:
    """Only what is played, so that it can be read once and sent to workers."""
    if isinstance(policy, str | Path):
        path = policy_file(policy)
        return _load(path.resolve(), (path.stat().st_mtime_ns, path.stat().st_size))
    if hasattr(policy, "predict") and not isinstance(policy, TorchPolicy):
        return playable(policy)
    return policy
