"""The console's certificate: the owner's, or one that the station makes and keeps."""

import os
import ssl
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from service.console.network import own_names
from service.ground.errors import InputError
from service.settings.console import ConsoleSettings

# Apple's browsers refuse a server certificate that is valid for over 825 days.
_VALID = timedelta(days=820)


@dataclass(frozen=True)
class Certificate:
    """A certificate that TLS has accepted together with its key."""

    path: Path
    key_path: Path
    fingerprint: str
    expires: datetime


def load_certificate(settings: ConsoleSettings, folder: Path) -> Certificate:
    """Return the owner's, else the station's own, made anew only if lost, damaged or expired."""
    if settings.certificate and settings.key:
        path, key_path = folder / settings.certificate, folder / settings.key
        try:
            return _read(path, key_path)
        except (OSError, ValueError) as error:
            raise InputError(
                f"The certificate {path} and key {key_path} cannot be used: {error}. Give a "
                "matching pair of readable PEM files, the key without a password."
            ) from error
    path = folder / "console.pem"
    try:
        kept = _read(path, path)
        if kept.expires > datetime.now(UTC):
            return kept
    except (FileNotFoundError, ValueError):
        pass
    _write_private(path, _self_signed(own_names(settings)))
    return _read(path, path)


def _read(path: Path, key_path: Path) -> Certificate:
    certificate = x509.load_pem_x509_certificate(path.read_bytes())
    try:
        # The empty password keeps OpenSSL from asking for one at the terminal.
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(path, key_path, password="")
    except ssl.SSLError as error:
        raise ValueError("the key does not open or does not match") from error
    fingerprint = certificate.fingerprint(hashes.SHA256()).hex(" ").upper()
    return Certificate(path, key_path, fingerprint, certificate.not_valid_after_utc)


def _self_signed(names: frozenset[str]) -> bytes:
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "cit-station console")])
    hosts = [x509.DNSName(name) for name in sorted(names) if name.isascii()]
    start = datetime.now(UTC) - timedelta(days=1)
    certificate = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + _VALID)
        .add_extension(x509.SubjectAlternativeName(hosts), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    return certificate.public_bytes(pem) + key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def _write_private(path: Path, content: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
