"""A certificate authority's file, however it was saved."""

import contextlib

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from service.files.text import check_size, decode
from service.ground.errors import InputError

MAX_AUTHORITY_BYTES = 1_000_000


def authority_pem(name: str, content: bytes) -> bytes:
    """Its certificates alone, so that a private key in the same file is not kept."""
    check_size(name, len(content), MAX_AUTHORITY_BYTES)
    with contextlib.suppress(ValueError):
        return x509.load_der_x509_certificate(content).public_bytes(Encoding.PEM)
    try:
        text = "\n".join(line.strip() for line in decode(name, content).content.splitlines())
        found = x509.load_pem_x509_certificates(text.encode())
    except (ValueError, InputError):
        raise InputError(
            f"{name} holds no certificate. Give the authority's, as a .pem, .crt or .cer file."
        ) from None
    return b"".join(each.public_bytes(Encoding.PEM) for each in found)
