BIN := .venv/bin
PACKAGES := golden rtl sim boards host
export PATH := $(CURDIR)/$(BIN):$(PATH)
export ECGATE_DATA ?= $(CURDIR)/data

.PHONY: demo test lint bench data lowest clean

demo: .venv/.user
	$(BIN)/ecgate demo

test: lint
	$(BIN)/pytest -n auto --dist worksteal

# mypy sees the folders as the package `ecgate` through a link.
lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typed && ln -sfn ../.. build/typed/ecgate
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml \
		$(addprefix -p ecgate.,$(PACKAGES))

bench: .venv/.dev
	$(BIN)/python -m bench $(ONLY)

data: .venv/.user
	$(BIN)/python -m bench.data "$$ECGATE_DATA" $(ONLY) $(if $(MIRROR),--mirror $(MIRROR))

lowest:
	.ci/lowest

clean:
	rm -rf build dist out

.venv/.user: pyproject.toml
	.ci/venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml
	.ci/venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/.user
