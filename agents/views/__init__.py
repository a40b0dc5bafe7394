"""The features that policies of the layouts below take as their inputs.

They serve to play `ppo` and stored policy files, which cannot be migrated, and nothing else.
"""
