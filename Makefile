PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: demo test lint clean

demo: $(READY)
	$(BIN)/polypencil solve --example damped_beam

test: $(READY)
	$(BIN)/pytest -q

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[all,dev]"
	touch $@

clean:
	rm -rf .venv* site
