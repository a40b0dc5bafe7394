"""Small problems and loops that many tests use."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from osar_env import Problem, Source
from osar_env.families import Exponential

ROOT = Path(__file__).parent.parent
OLD_PPO = str(ROOT / "tests/stored/policy-3-ppo.npz")
"""That of version 0.4, which plays on fixed designs."""
OSAR = [sys.executable, "-m", "osar_env.cli"]


def toy_mean(solution, theta):
    return (theta[0] + theta[1] - solution) ** 2


def toy_simulate(solution, theta, rng):
    return toy_mean(solution, theta) + rng.standard_normal()


def toy(continuous=False, costs=(1.0, 1.0), **changes):
    """Three solutions, of which the second is best."""
    support = {"bounds": (1, 2)} if continuous else {"grid": [1, 1.25, 1.5, 1.75, 2]}
    sources = [
        Source(name, Exponential(), cost=cost, truth=1.5, **support)
        for name, cost in zip("ab", costs, strict=True)
    ]
    fields = {"solutions": [2, 3, 4], "sources": sources, "simulate": toy_simulate}
    return Problem(**(fields | {"budget": 600, "mean": toy_mean, "variance": 1.0} | changes))


def following(**changes):
    """The same with no bounds, so on the posterior design."""
    sources = [Source(name, Exponential(), truth=1.5) for name in "ab"]
    return toy(**({"sources": sources, "variance": None} | changes))


def observations(env, agent, seed=0):
    """Play an episode, yielding the first observation and each later one."""
    observation, _ = env.reset(seed=seed)
    agent.reset(env.unwrapped.description, seed=seed)
    terminated = False
    while not terminated:
        yield observation
        observation, _, terminated, _, _ = env.step(agent.act(observation))
    yield observation


def play(env, agent, seed=0):
    """The last observation."""
    *_, last = observations(env, agent, seed)
    return last


def assert_same(first, second):
    np.testing.assert_equal(first, second)


def assert_mean(samples, expected):
    """Within four standard errors."""
    samples = np.asarray(samples, dtype=float)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    assert np.all(np.abs(samples.mean(axis=0) - expected) <= 4 * error + 1e-9)


def run_python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


PROBE = "from osar_env.core.probe_caller import twice; print(twice())"


def add_probe(package, value):
    """Two modules for a copy of the package. One's machine code holds the other's constant."""
    header = "from osar_env.support.fast.compiling import compiled\n"
    caller = "from .probe import once\n@compiled\ndef twice():\n    return 2 * once()\n"
    if not (package / "core/probe_caller.py").exists():
        (package / "core/probe_caller.py").write_text(header + caller)
    (package / "core/probe.py").write_text(f"{header}@compiled\ndef once():\n    return {value}\n")
