CORES ?= all
BIN := .venv/bin
LOCK := uv pip compile --quiet --universal --python-version 3.12 --no-header --no-annotate pyproject.toml

.PHONY: setup run test lint validate test-cluster benchmark reference lock

setup: .venv/ready

.venv/ready: envs/requirements.txt pyproject.toml
	envs/bootstrap.sh .venv envs/requirements.txt
	touch $@

.venv-slurm/ready: envs/requirements.txt envs/requirements-slurm.txt pyproject.toml
	envs/bootstrap.sh .venv-slurm envs/requirements.txt envs/requirements-slurm.txt
	touch $@

run: setup
	$(BIN)/epilatent run --cores $(CORES)

test: setup
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

validate: setup
	$(BIN)/pytest -n auto --maxprocesses 4 -m validation

test-cluster: .venv-slurm/ready
	tests/cluster/with-slurm.sh .venv-slurm/bin/pytest -m cluster tests/cluster

benchmark: setup
	$(BIN)/python benchmarks/run.py $(SUITE)

# The JSON schema and the config reference, from the Pydantic models.
reference: setup
	$(BIN)/python -m epilatent.cli.reference

lock: setup
	$(BIN)/$(LOCK) --extra dev -c envs/constraints.txt -o envs/requirements.txt
	$(BIN)/$(LOCK) --extra slurm -c envs/requirements.txt | grep -vxFf envs/requirements.txt > envs/requirements-slurm.txt
