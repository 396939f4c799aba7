RUN := scripts/run

.PHONY: demo test lint setup bench

demo:
	@$(RUN) python -m jaeri_ik.ros.demo demo_output

test: lint
	$(RUN) python -m pytest
	PYTHONPATH=$(CURDIR)/test/without_numba$${PYTHONPATH:+:$$PYTHONPATH} $(RUN) python -m pytest -m plain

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
	$(RUN) python -m benchmarks.node
