PYTHON ?= python3
BIN := .venv/bin

# Bytecode is made on first use and then kept, which beats compiling all of PyTorch beforehand.
INSTALL := $(BIN)/pip install -q --no-compile -c constraints.txt
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo compare test test-all test-lowest lint pytest browser postgres

demo: .venv/installed
	$(BIN)/survnet report examples/plant/historian.csv --log examples/plant/work_orders.csv \
		--assets examples/plant/fans.csv \
		--interval 7 --preventive-cost 400 --corrective-cost 5000 --currency EUR

compare: .venv/installed
	$(BIN)/survnet run configs/demo.yaml

ONLY ?= not slow
test:
	$(MAKE) -j 2 lint pytest

test-all: postgres
	$(MAKE) test ONLY=""

# Two workers with one thread each beat one worker with two.
pytest: .venv/checkers browser
	command -v chromium >/dev/null || $(BIN)/playwright install chromium
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal -m "$(ONLY)"

# The quick tests, on the oldest dependencies that are declared. Those warn of their own age.
LOWEST ?= .venv-lowest
test-lowest:
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) scripts/lowest_versions.py > $(LOWEST)/versions.txt
	$(LOWEST)/bin/pip install -q -r $(LOWEST)/versions.txt -e . hypothesis openpyxl pytest pytest-xdist
	OMP_NUM_THREADS=1 $(LOWEST)/bin/pytest -q -n 2 -W ignore::DeprecationWarning -W ignore::FutureWarning \
		tests/bayes tests/features tests/fleet tests/reading tests/experiments tests/test_promises.py \
		tests/monitoring/test_signals.py tests/models/test_reference_fits.py tests/models/test_cox_net.py \
		tests/training/test_loss.py tests/cli/test_commands.py

# One test opens the report in Chromium: the system's if apt can get it, or else Playwright's.
browser:
	-command -v chromium >/dev/null || (apt-get update -qq && apt-get install -y -qq chromium) >/dev/null

# One slow test starts a PostgreSQL server of its own.
postgres:
	-ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || command -v initdb >/dev/null \
		|| (apt-get update -qq && apt-get install -y -qq postgresql) >/dev/null

lint: .venv/checkers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) -e .
	touch $@

.venv/checkers: .venv/installed
	$(INSTALL) -e ".[dev]"
	touch $@
