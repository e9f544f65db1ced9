# Every target makes the virtual environment that it needs, under .venv/.

# The Blender to use: 4.2 and 4.5 need Python 3.11, and 5.2 needs Python 3.13.
BLENDER ?= $(if $(shell tools/find-python 3.11),4.5,5.2)
PYTHON_VERSION = $(if $(filter 4.%,$(BLENDER)),3.11,3.13)
NUMPY = $(if $(filter 4.%,$(BLENDER)),"numpy<2",numpy)
# The command that starts a Blender with a window, and this folder as that Blender sees it.
BLENDER_GUI ?= blender
GUI_ROOT ?= $(CURDIR)

VENV := .venv/$(BLENDER)
PYTHON := $(VENV)/bin/python
SOURCE := __init__.py blender_manifest.toml geometry formats scene operators panels

.PHONY: demo test test-ui test-day test-released zip wheel lint format bench pictures reference pin clean

demo: zip
	$(PYTHON) examples/demo.py dist/splinewright.zip build/demo $(if $(FILE),"$(FILE)")

test: $(VENV)/.tested
	$(PYTHON) -m pytest -q -n auto --maxprocesses 4 $(ARGS)

test-ui: zip
	rm -rf build/ui && mkdir -p build/ui
	$(BLENDER_GUI) --factory-startup --enable-event-simulate --python "$(GUI_ROOT)/tests/panels/windowed.py" -- $(ONLY)
	cat build/ui/report.txt
	grep -q ' 0 failed$$' build/ui/report.txt

test-day: SEED ?= 1
test-day: STEPS ?= 2000
test-day:
	$(MAKE) test-ui BLENDER_GUI="$(BLENDER_GUI) --window-geometry 0 0 800 560" ONLY="draft long_day $(SEED) $(STEPS)"

test-released: $(VENV)/.tested
	$(PYTHON) tests/released/suites.py $(ARGS)

zip: $(VENV)/.ready
	$(PYTHON) tools/build_zip.py dist/splinewright.zip

wheel: $(VENV)/.ready
	$(PYTHON) -m pip wheel --quiet --no-deps --wheel-dir dist .

# mypy and import-linter need the package in a folder that bears its name.
lint: .venv/lint/.ready
	.venv/lint/bin/ruff check .
	.venv/lint/bin/ruff format --check .
	rm -rf build/lint/splinewright && mkdir -p build/lint/splinewright
	cp -R $(SOURCE) build/lint/splinewright && cp tests/typing/script.py build/lint
	cd build/lint && ../../.venv/lint/bin/mypy --config-file ../../pyproject.toml -p splinewright -m script
	cd build/lint && ../../.venv/lint/bin/lint-imports --config ../../pyproject.toml --no-cache

format: .venv/lint/.ready
	.venv/lint/bin/ruff check --quiet --fix-only .
	.venv/lint/bin/ruff format --quiet .

bench: $(VENV)/.tested
	$(PYTHON) -m pip install --quiet -e ".[bench]" $(NUMPY)
	$(PYTHON) benchmarks/run.py $(ARGS)

pictures: zip
	$(PYTHON) -m pip install --quiet pillow
	$(PYTHON) tools/make_pictures.py

reference: $(VENV)/.ready
	$(PYTHON) tools/make_reference.py

# Adds new public names to tests/released/interface.json, and so promises to keep them.
pin: $(VENV)/.ready
	$(PYTHON) tests/released/pin.py

clean:
	rm -rf build dist *.egg-info

define make_venv
python=$$(tools/find-python $(2)) || { echo "This needs Python $(2), and none was found." >&2; exit 1; }; \
"$$python" -m venv $(1)
endef

$(VENV)/.ready: pyproject.toml setup.py
	@$(call make_venv,$(VENV),$(PYTHON_VERSION))
	$(PYTHON) -m pip install --quiet -e . "bpy==$(BLENDER).*" $(NUMPY)
	@touch $@

$(VENV)/.tested: $(VENV)/.ready
	$(PYTHON) -m pip install --quiet -e ".[test]" $(NUMPY)
	@touch $@

.venv/lint/.ready: tools/lint-requirements.txt
	@$(call make_venv,.venv/lint,3.13 3.11)
	.venv/lint/bin/python -m pip install --quiet -r tools/lint-requirements.txt
	@touch $@
