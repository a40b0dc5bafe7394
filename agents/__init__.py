"""Allocation agents for osar-env. `make("osar+")` builds one by name."""

from osar_env.loading.lookup import agent_names as names
from osar_env.loading.lookup import make_agent as make

__all__ = ["make", "names"]
