"""The encrypted store of journals. It knows nothing of what their entries mean."""

from service.vault.additions import Addition
from service.vault.chain import Entry
from service.vault.history import LogLine
from service.vault.journal import Journal
from service.vault.locks import station_lock
from service.vault.slots import WrongSecretError
from service.vault.vault import SessionRow, Vault

__all__ = [
    "Addition",
    "Entry",
    "Journal",
    "LogLine",
    "SessionRow",
    "Vault",
    "WrongSecretError",
    "station_lock",
]
