BIN := .venv/bin

.PHONY: setup demo check test lint bench clean

setup: .venv/.installed

.venv/.installed: pyproject.toml scripts/setup.sh
	sh scripts/setup.sh
	touch $@

demo: setup
	$(BIN)/oac run

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The tests that start few processes: the mathematics, the blocks, and the released interface.
check: lint
	$(BIN)/pytest -q -n 2 --dist worksteal tests/oac_blocks tests/calibration tests/released \
		tests/stored tests/hosts/control tests/hosts/experiment

test: lint
	$(BIN)/pytest -q -n 2 --dist worksteal

bench: setup
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv build dist
