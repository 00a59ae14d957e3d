# `make demo` and `make test` set up .venv first. They need Python 3.11 or later and a C++ compiler.
PYTHON ?= python3
BIN := .venv/bin
BUILD_INPUTS := pyproject.toml $(wildcard cmake/* src/*/setup.cfg src/bed_bringup/launch/*.py) \
	src/bed_msgs/CMakeLists.txt $(wildcard src/bed_msgs/msg/* src/bed_msgs/srv/* src/bed_bringup/config/*)
# A Python that already has the ROS wheels leaves this mark, which would hide .venv's libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test lint benchmark colcon install

demo: install
	$(BIN)/smartbed demo $(ARGS)

# Whole-site tests mostly wait, so three workers suit two cores.
test: .venv/installed-dev
	$(BIN)/pytest -n 3 $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

# For a machine without ROS. In a Jazzy installation, run `colcon build` itself.
colcon: install
	$(call install_listed,['tool']['scikit-build']['overrides'][0]['build']['requires'])
	$(BIN)/pip install --quiet colcon-common-extensions
	. $(BIN)/activate && colcon build $(ARGS)

install: .venv/installed

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: $(BUILD_INPUTS) | $(BIN)/pip
	@echo "Installing smartbed into .venv; the first time takes a few minutes."
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q src
	touch $@

.venv/installed-dev: .venv/installed
	$(call install_listed,['project']['optional-dependencies']['dev'])
	touch $@

# Installs a list from pyproject.toml without building the messages a second time.
define install_listed
	@$(BIN)/python -c "import tomllib; \
		print(*tomllib.load(open('pyproject.toml', 'rb'))$(1), sep='\n')" > .venv/listed.txt
	$(BIN)/pip install --quiet --requirement .venv/listed.txt
endef
