"""A block's random numbers. They depend on its number alone, so all agents meet the same."""

from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from ..support.fast.compiling import compiled
from ..support.fast.streams import STRIDE, scrambled
from ..support.numeric import Floats, Ints

PROBLEM_KEY = 0
_THETA_KEY, _SEED_KEY, _FIRST_TABLE_KEY = 1, 2, 3
_SPREADER = 0x2360ED051FC65DA44385DF649FCCF645
"""Any odd 128-bit number will do: it carries a seed into the high half of the state."""
_LOW_BITS = 2**128 - 1


def episode_entropy(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))


def episode_stream(entropy: int, key: int) -> np.random.Generator:
    return np.random.default_rng([entropy, key])


def problem_stream(seed: int) -> np.random.Generator:
    """What a drawing function is given by `reset(seed=seed)`."""
    return episode_stream(episode_entropy(np.random.default_rng(seed)), PROBLEM_KEY)


@compiled
def _mixed(entropy: int, key: int, number: int) -> int:
    """63 well-mixed bits, by SplitMix64's finaliser."""
    state = np.uint64(entropy)
    for part in (np.uint64(key), np.uint64(number)):
        state = scrambled(state + (part + np.uint64(1)) * STRIDE)
    return int(np.int64(state >> np.uint64(1)))


@compiled
def block_uniforms(entropy: int, first: int, size: tuple[int, int]) -> Floats:
    """The quantile levels of θ in blocks from `first` on. Pairs mirror each other."""
    uniforms = np.empty(size)
    for n in range(size[0]):
        pair, mirrored = divmod(first + n, 2)
        for p in range(size[1]):
            level = ((_mixed(entropy, _THETA_KEY, pair * size[1] + p) >> 23) + 0.5) / 2.0**40
            uniforms[n, p] = 1.0 - level if mirrored else level
    return uniforms


@compiled
def block_seeds(entropy: int, blocks: Ints) -> Ints:
    seeds = np.empty(len(blocks), dtype=np.int64)
    for run, block in enumerate(blocks):
        seeds[run] = _mixed(entropy, _SEED_KEY, block)
    return seeds


def table_seed(entropy: int, source: int, block: int) -> int:
    return _mixed(entropy, _FIRST_TABLE_KEY + source, block)


class _Lineage(ISpawnableSeedSequence):
    """Stands in for the seed sequence of the current seed, so that `rng.spawn` is shared too."""

    def __init__(self) -> None:
        self.restart(0)

    def restart(self, seed: int) -> None:
        self.entropy, self._spawned = seed, 0

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return np.random.SeedSequence(self.entropy).generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        sequence = np.random.SeedSequence(self.entropy, n_children_spawned=self._spawned)
        self._spawned += n_children
        return sequence.spawn(n_children)


class SeededGenerator:
    """One generator, seeded anew for each run: building one takes longer than many a run."""

    def __init__(self) -> None:
        self._lineage = _Lineage()
        self._bits = np.random.PCG64(self._lineage)  # type: ignore[arg-type]
        self._rng = np.random.Generator(self._bits)
        self._state: Any = self._bits.state

    def __call__(self, seed: int) -> np.random.Generator:
        self._lineage.restart(seed)
        self._state["state"]["state"] = seed * _SPREADER & _LOW_BITS
        self._bits.state = self._state
        return self._rng

    def __reduce__(self) -> tuple[Any, ...]:
        return SeededGenerator, ()  # It carries nothing from one run to the next.
