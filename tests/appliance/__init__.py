"""The image, booted in QEMU. `make appliance` runs it; it is too slow for `make test`."""
