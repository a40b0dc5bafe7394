PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs test-slow test-suites test-minimum bench

demo: .venv/.base
	$(BIN)/osar evaluate --problem synthetic/baseline --runs 100 \
		--agent osar --agent osar+ --agent bico --agent halving --agent descent --agent learned

test: lint docs
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual, in site/. A broken link is an error.
docs: .venv/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# CI runs this after `make test`.
test-slow: .venv/.dev .venv-zoo/.done
	$(BIN)/pytest -n 2 --dist worksteal -m slow
	.venv-zoo/bin/pytest suites/test_zoo.py suites/test_minari.py

# These pin other versions of Gymnasium or NumPy, so each has its own virtual environment.
test-suites: test-slow .venv-rllib/.done .venv-libraries/.done .venv-simopt/.done .venv-models/.done
	$(BIN)/pytest suites/test_install.py
	.venv-rllib/bin/pytest suites/test_rllib.py
	.venv-libraries/bin/pytest suites/test_libraries.py
	.venv-simopt/bin/pytest suites/test_simopt.py
	.venv-models/bin/pytest suites/test_models.py suites/test_ocba.py suites/test_page.py

# The tests, with every dependency at the lowest version that pyproject.toml allows.
test-minimum: .venv-minimum/.done
	NUMBA_CACHE_DIR=.venv-minimum/numba .venv-minimum/bin/pytest -n 2 --dist worksteal

bench: .venv/.dev
	$(BIN)/python -m benchmarks.tally
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.posterior
	$(BIN)/python -m benchmarks.workers

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

# The tested torch goes first, so that pip does not choose another.
.venv/.dev: .venv/.base
	$(BIN)/pip install -q torch==2.13.0
	$(BIN)/pip install -q -e ".[dev]"
	touch $@

NEEDS_zoo := torch==2.13.0 rl-zoo3 "minari[create,hdf5]"
NEEDS_rllib := torch==2.13.0 "ray[rllib]"
NEEDS_libraries := torch==2.13.0 sb3-contrib tianshou torchrl skrl
NEEDS_simopt := simoptlib
FLOORS = $(shell grep -oE '"[a-z][^">]*>=[0-9.]+' pyproject.toml | grep -v setuptools | sed 's/>=/==/; s/$$/"/')
NEEDS_minimum = torch==2.13.0 $(FLOORS) build hypothesis networkx sb3-contrib pandas pytest-xdist simpy
NEEDS_models := treat-sim ciw sim-tools playwright optuna

.venv-%/.done: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/pip install -q pytest $(NEEDS_$*) -e .
	touch $@
