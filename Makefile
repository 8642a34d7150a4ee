PYTHON ?= python3
BIN := .venv/bin
BENCH := .venv-bench/bin
CASES ?= $(basename $(notdir $(wildcard $(SEISPROJ_SHARED)/acceptance/specs/*.toml)))
SEED ?= 0

.PHONY: demo test test-slow test-bounds test-lowest lint accept bench generate

demo: .venv/.product  ## Run the first example and say where its report is.
	$(BIN)/seisproj run example_projects/fault_line

test: .venv/.tools
	$(BIN)/pytest -q -n auto

test-slow: .venv/.tools  ## Whole examples, field lines, the browser and the built wheel.
	$(BIN)/pytest -q -n auto -m slow

test-bounds: .venv/.tools  ## The kernels again, with every index checked.
	SEISPROJ_BOUNDSCHECK=1 $(BIN)/pytest -q -n auto tests/kernels

test-lowest:  ## The quick tests on the lowest declared version of each dependency.
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) tools/lowest.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install -q -c .venv-lowest/constraints.txt -e ".[dev]"
	NUMBA_CACHE_DIR=.venv-lowest/kernels .venv-lowest/bin/pytest -q -n auto -k "not generated_files"

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

accept: .venv/.product  ## The acceptance cases in $SEISPROJ_SHARED.
	@for case in $(CASES); do echo "== accept $$case"; \
	PATH="$(CURDIR)/$(BIN):$$PATH" "$(SEISPROJ_SHARED)/acceptance/accept" $$case --seed $(SEED) || exit 1; done

bench: .venv-bench/.peers  ## Speed beside the peers. BENCHMARKS="--full eikonal" chooses.
	$(BENCH)/python -m benchmarks $(BENCHMARKS)

generate: .venv/.product  ## The JSON Schema, the method reference and the public names.
	$(BIN)/python -m tools.generate
	$(BIN)/python -m tools.revisions

.venv/.product: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	touch $@

.venv/.tools: .venv/.product
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[dev]"
	touch $@

.venv-bench/.peers: pyproject.toml benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-bench
	$(BENCH)/python -m pip install -q -e ".[all]" -r benchmarks/requirements.txt
	touch $@
