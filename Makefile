PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
SOURCES := $(shell find ssnproj/cpp -name '*.[ch]pp')
KERNELS := pyproject.toml CMakeLists.txt $(wildcard hook/_*ssnproj*) $(SOURCES)
OLDEST_COMPILERS ?= g++-11 clang++-13
# The tests that `make test` runs, as an expression of pytest's marks. With MARKS= it runs all.
MARKS ?= not long
EMULATED ?= tests/algorithms/test_planted.py tests/files/test_read.py tests/files/test_model.py
SANITIZED ?= tests/algorithms/test_properties.py tests/algorithms/test_correction.py tests/problem/test_inputs.py \
  tests/optimal_transport tests/derivatives/test_derivatives.py tests/interfaces/test_metrics_and_penalties.py \
  tests/algorithms/test_semidefinite.py tests/batch/test_batches.py tests/linalg/test_filled_graphs.py \
  tests/interfaces/test_agreement.py tests/interfaces/test_solver.py

.PHONY: demo wheel test test-long lint test-install test-lowest test-clang test-compilers test-cvxpy test-sanitize \
  test-aarch64 test-windows clean

demo: $(VENV)/built
	$(BIN)/python examples/demo.py

# Builds a manylinux wheel into dist/, and runs the demo from it with no compiler on the path.
wheel:
	bash .ci/wheel $(PYTHON)

test: $(VENV)/with-test
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m "$(MARKS)"

# Runs the long tests, and those of random families on many more seeds: some 60,000 small planted problems and 4000 large.
test-long: $(VENV)/with-test
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m long
	SSNPROJ_SEEDS=360 $(BIN)/python -m pytest --numprocesses 2 --dist worksteal tests/algorithms

lint: $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(SOURCES)

# Runs the demo away from the checkout, installed from the sdist and from a git URL, and checks the start-up hook.
test-install: $(VENV)/built
	bash .ci/install $(BIN)/python

# Builds and tests with the lowest declared version of Python and of each dependency.
test-lowest:
	bash .ci/lowest

# Builds with clang, with warnings as errors, and runs the property tests.
test-clang:
	CXX=clang++ SKBUILD_CMAKE_DEFINE=SSNPROJ_WERROR=ON $(MAKE) VENV=.venv-clang .venv-clang/with-test
	.venv-clang/bin/python -m pytest -q tests/algorithms/test_properties.py

# The same with the oldest compilers that are supported. On Debian 12: apt-get install g++-11 clang-13
test-compilers:
	set -e; for compiler in $(OLDEST_COMPILERS); do \
	  command -v $$compiler > /dev/null || { echo "$$compiler is not installed"; exit 1; }; \
	  CXX=$$compiler SKBUILD_CMAKE_DEFINE=SSNPROJ_WERROR=ON $(MAKE) VENV=.venv-$$compiler .venv-$$compiler/with-test; \
	  .venv-$$compiler/bin/python -m pytest -q tests/algorithms/test_properties.py; \
	done

# Runs the tests of the CVXPY interface on the older versions that are supported.
test-cvxpy: $(VENV)/with-test
	set -e; for version in 1.6 1.7 1.8; do \
	  $(PIP) --no-deps --upgrade --target build/cvxpy-$$version "cvxpy==$$version.*"; \
	  PYTHONPATH=build/cvxpy-$$version $(BIN)/python -m pytest -q tests/interfaces/test_cvxpy.py tests/interfaces/test_cvxpy_models.py \
	    tests/cones/test_spellings.py tests/infeasibility/test_infeasible.py tests/algorithms/test_properties.py; \
	done

# Runs the property tests under AddressSanitizer and UBSan. Needs GCC.
# AddressSanitizer holds on to freed memory, so the tests of peak memory are left to `make test`.
test-sanitize:
	SKBUILD_CMAKE_DEFINE=SSNPROJ_SANITIZE=ON $(MAKE) VENV=.venv-sanitize .venv-sanitize/with-test
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0 .venv-sanitize/bin/python -m pytest -q --capture=sys -k "not little_memory" $(SANITIZED)

# Cross-compiles, and runs the demo and the planted tests under qemu or wine. docs/install.md lists the tools.
test-aarch64 test-windows:
	bash .ci/emulate $(@:test-%=%) $(PYTHON) $(EMULATED)

clean:
	rm -rf .venv .venv-* build dist

$(VENV)/built: $(KERNELS)
	$(PYTHON) -m venv $(VENV)
	@echo "Compiling the kernels and installing the dependencies. This takes a few minutes."
	$(PIP) --editable .
	touch $@

# Installs what an extra lists, without compiling the kernels again.
$(VENV)/with-%: $(VENV)/built
	$(BIN)/python -c "from importlib.metadata import requires; \
	  print(*(r.split(';')[0] for r in requires('ssnproj') if 'extra == \"$*\"' in r), sep='\n')" > $@.txt
	$(PIP) --requirement $@.txt
	touch $@
