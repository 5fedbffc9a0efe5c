BIN := .venv/bin

.PHONY: setup demo check test test-main test-flower lint bench clean

setup: .venv/.compiled

.venv/.installed: pyproject.toml scripts/setup.sh
	sh scripts/setup.sh
	touch $@

.venv/.compiled: .venv/.installed scripts/compile.sh
	sh scripts/compile.sh
	touch $@

.venv/flower/.installed: .venv/.installed scripts/setup_flower.sh
	sh scripts/setup_flower.sh
	touch $@

demo: setup
	$(BIN)/oac run

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The tests that start few processes: the mathematics, the blocks, and the released interface.
check: lint setup
	$(BIN)/pytest -q -n 2 --dist worksteal tests/oac_blocks tests/calibration tests/released \
		tests/stored tests/hosts/control tests/hosts/experiment

# Steps that use one core, or mostly wait, run side by side.
test: .venv/.installed
	$(MAKE) -j 2 setup lint .venv/flower/.installed
	$(MAKE) -j 2 test-main test-flower

test-main: setup
	$(BIN)/pytest -q -n 2 --dist worksteal

test-flower: setup .venv/flower/.installed
	.venv/flower/bin/python -m pytest -q tests/oac/flower/test_strategy.py

bench: setup
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv build dist
