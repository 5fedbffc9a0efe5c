BIN := .venv/bin

.PHONY: setup demo check test test-main test-flower lint bench clean

setup: .venv/.installed

.venv/.installed: pyproject.toml scripts/setup.sh
	sh scripts/setup.sh
	touch $@

.venv/flower/.installed: .venv/.installed scripts/setup_flower.sh
	sh scripts/setup_flower.sh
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

# Flower is installed while the other tests run.
test: lint
	$(MAKE) -j 2 test-main .venv/flower/.installed
	$(MAKE) test-flower

test-main: setup
	$(BIN)/pytest -q -n 2 --dist worksteal

test-flower: .venv/flower/.installed
	.venv/flower/bin/python -m pytest -q tests/oac/flower/test_strategy.py

bench: setup
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv build dist
