"""Case bundles: signed evidence that a second expert can check and recompute, offline."""

from service.exports.encryption import new_passphrase
from service.exports.export import export_into, export_to

__all__ = ["export_into", "export_to", "new_passphrase"]
