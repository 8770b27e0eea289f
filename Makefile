PYTHON ?= $(shell python3.11 -V >/dev/null 2>&1 && echo python3.11 || echo python3)
BIN := .venv/bin
PANGO := libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0
# Installing compiles the translations, so a changed one installs again.
TRANSLATIONS := $(shell find brokerage disputes ledger -name '*.po')

.PHONY: bench drill install demo test lint

install: .venv/installed .venv/pango-found

demo: install
	$(BIN)/python manage.py demo

test: install
	$(BIN)/pytest -n auto --dist worksteal

drill: install
	$(BIN)/python -m benchmarks.drill $(OPTIONS)

bench: install .venv-bench/installed
	$(BIN)/python -m benchmarks $(ROWS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "Tickcourt needs Python 3.11. Name it: make install PYTHON=/path/to/python3.11"; exit 1; }
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/installed: pyproject.toml constraints.txt hatch_build.py $(TRANSLATIONS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	@touch $@

# The peers bring their own NumPy, PyArrow and pandas, so they live apart. Their pins are the `bench` extra.
.venv-bench/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --disable-pip-version-check $$($(BIN)/python -c \
		'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["bench"])')
	@touch $@

.venv/pango-found: | .venv/installed
	@$(BIN)/python -c 'import weasyprint' >/dev/null 2>&1 || .ci/install-packages $(PANGO) \
		|| { echo "Letters need Pango. On macOS: brew install pango. On Fedora: sudo dnf install pango."; exit 1; }
	@$(BIN)/python -c 'import weasyprint'
	@touch $@
