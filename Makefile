PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint browser

demo: .venv/installed
	$(BIN)/survnet run configs/demo.yaml

# Two workers with one thread each beat one worker with two.
test:
	$(MAKE) -j 2 lint browser
	command -v chromium >/dev/null || $(BIN)/playwright install chromium
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2

# One test opens the report in Chromium: the system's if apt can get it, or else Playwright's.
browser:
	-command -v chromium >/dev/null || (apt-get update -qq && apt-get install -y -qq chromium) >/dev/null

lint: .venv/checkers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c constraints.txt -e .
	touch $@

.venv/checkers: .venv/installed
	$(BIN)/pip install -q -c constraints.txt -e ".[dev]"
	touch $@
