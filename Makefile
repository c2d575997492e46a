PYTHON ?= python3
BIN := .venv/bin
PINS := deploy/constraints.txt
BENCHMARKS := resampling session analyze onsets frames listing idle endurance
# What the tests start or call, besides Python packages.
TEST_PACKAGES := age chromium dbus-daemon fonts-noto-core fonts-wqy-microhei gettext git \
	imagemagick mosquitto openssh-client poppler-utils python3-dbusmock systemd xdotool xvfb \
	zbar-tools
# What builds the disk image, and what boots it. ARCH is amd64 or arm64.
ARCH ?= amd64
IMAGES ?= build/image
IMAGE_PACKAGES := debian-archive-keyring dosfstools e2fsprogs fdisk mmdebstrap mtools qemu-user-static
BOOT_PACKAGES_amd64 := ovmf qemu-system-x86 unzip zbar-tools
BOOT_PACKAGES_arm64 := qemu-efi-aarch64 qemu-system-arm zbar-tools

export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test lint validate bench faults pdfa tools packages image appliance

demo: .venv/runtime
	$(BIN)/cit demo --protocol lineup

# Tests on the real clock mostly wait. They run last, so that the others cannot delay their frames.
test: tools
	$(BIN)/pytest -n auto --dist worksteal -m "not realtime"
	$(BIN)/pytest -n 3 --dist worksteal -m realtime

lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/development
	$(BIN)/python -m tests.validation
	$(BIN)/python -m tests.validation.search

bench: tools
	set -e; for name in $(BENCHMARKS); do $(BIN)/python -m tests.benchmarks.$$name; done

faults: .venv/development
	$(BIN)/python -m tests.faults

image: $(BIN)/pip
	@.ci/packages $(IMAGE_PACKAGES)
	BUILD_PYTHON=$(BIN)/python deploy/image/build.sh $(ARCH) $(IMAGES)

appliance: image .venv/development
	@.ci/packages $(BOOT_PACKAGES_$(ARCH))
	$(BIN)/python -m tests.appliance $(IMAGES) $(ARCH)

pdfa: tools
	$(BIN)/python -m tests.pdfa

tools: .venv/development packages

packages: | $(BIN)/pip
	@.ci/packages $(TEST_PACKAGES)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Set PYTHON to one.")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || .ci/packages python3-venv
	$(PYTHON) -m venv .venv

.venv/runtime: pyproject.toml $(PINS) | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint $(PINS) --editable .
	@touch $@

.venv/development: pyproject.toml $(PINS) | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint $(PINS) --editable '.[dev]'
	@touch $@ .venv/runtime
