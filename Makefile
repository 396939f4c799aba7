RUN := scripts/run
NODE_TESTS := test/ros test/release
PATH_TESTS := test/paths test/motion
COMPILER_TESTS := test/compiled test/export

.PHONY: demo test kernels kernels-backwards test-node test-paths test-library test-compiler lint setup bench

demo:
	@$(RUN) python -m jaeri_ik.ros.demo demo_output

# The node's tests mostly wait, so the others run beside them, at a lower priority.
test: setup
	$(MAKE) -j2 --output-sync lint kernels kernels-backwards
	$(MAKE) -j4 --output-sync --keep-going test-node test-paths test-library test-compiler

kernels:
	$(RUN) python -c "import jaeri_ik; jaeri_ik.load_kernels()"

# Once lint is done, the other core compiles from the other end.
kernels-backwards:
	$(RUN) python -c "from jaeri_ik.api.solver import kernels_of; [k.load() for k in kernels_of('auto')[::-1]]"

test-node:
	$(RUN) python -m pytest $(NODE_TESTS)

test-paths:
	nice $(RUN) python -m pytest $(PATH_TESTS)

test-library:
	nice $(RUN) python -m pytest $(addprefix --ignore ,$(NODE_TESTS) $(PATH_TESTS) $(COMPILER_TESTS))

test-compiler:
	nice $(RUN) python -m pytest $(COMPILER_TESTS)
	PYTHONPATH=$(CURDIR)/test/without_numba$${PYTHONPATH:+:$$PYTHONPATH} nice $(RUN) python -m pytest -m plain

lint:
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) lint-imports --no-cache
	$(RUN) mypy jaeri_ik benchmarks

setup:
	@scripts/setup

bench:
	scripts/bench-peers
	$(RUN) python -m benchmarks.paths
	$(RUN) python -m benchmarks.slack
	$(RUN) python -m benchmarks.node
