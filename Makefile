PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint .constraints.txt --editable

# Every test of a command starts Python anew, and would compile all of the sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long lint wheel bench validate pictures clean

demo: $(VENV)/installed
	$(BIN)/proxops demo

test: $(VENV)/installed-dev
	$(PYTEST) -m "not long"

test-long: $(VENV)/installed-dev
	$(PYTEST) -m long

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: | $(BIN)/python
	$(BIN)/python .ci/check_wheel.py --lowest --newest

bench: $(VENV)/installed-dev
	$(BIN)/python benchmarks/waits.py 0d69e9b
	$(BIN)/python benchmarks/flight_cycle.py
	$(BIN)/python benchmarks/lockstep.py
	$(BIN)/python benchmarks/real_time.py
	$(BIN)/python benchmarks/kilohertz.py
	$(BIN)/python benchmarks/worst_cycle.py
	$(BIN)/python benchmarks/monte_carlo.py
	$(BIN)/python benchmarks/planner.py
	$(BIN)/python benchmarks/cislunar.py
	$(BIN)/python benchmarks/console.py
	$(BIN)/python benchmarks/commands.py
	$(BIN)/python benchmarks/verdicts.py
	$(BIN)/python benchmarks/gravity_field.py
	$(BIN)/python benchmarks/against_commit.py 0d69e9b

validate: $(VENV)/installed-dev
	$(BIN)/python benchmarks/audit.py 0 150
	$(BIN)/python benchmarks/audit.py 1000 1050
	$(BIN)/python benchmarks/audit.py 5000 5040
	$(BIN)/python benchmarks/audit.py 6000 6030
	$(BIN)/python benchmarks/audit.py 7000 7040
	$(BIN)/python benchmarks/nozzle_faults.py
	$(BIN)/python benchmarks/agreement.py
	$(BIN)/python benchmarks/faults.py
	$(BIN)/python benchmarks/lost_thrust.py
	$(BIN)/python benchmarks/optima.py
	$(BIN)/python benchmarks/cislunar.py
	$(BIN)/python benchmarks/cislunar.py trade
	$(BIN)/python benchmarks/campaigns.py
	$(BIN)/python benchmarks/published.py

pictures: $(VENV)/installed-dev
	$(BIN)/python docs/pictures/draw.py
	$(BIN)/python docs/pictures/screenshot.py

clean:
	rm -rf $(VENV) build dist *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "proxops needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml .constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/installed-dev: pyproject.toml .constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ $(VENV)/installed
