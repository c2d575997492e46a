import ssl

import pytest

from service.console.tls import load_certificate
from service.files.certificates import authority_pem
from service.ground.errors import InputError
from service.settings.console import ConsoleSettings


def test_an_authority_reads_the_same_however_saved_and_its_key_is_left_out(tmp_path):
    with_key = load_certificate(ConsoleSettings(), tmp_path).path.read_text()
    clean = authority_pem("ca.pem", with_key.encode())
    assert "PRIVATE KEY" in with_key and b"PRIVATE" not in clean
    for content in (
        with_key.replace("\n", "\r\n").encode("utf-16"),
        with_key.replace("\n", " \n  ").encode("utf-8-sig"),
        ssl.PEM_cert_to_DER_cert(clean.decode()),
    ):
        assert authority_pem("ca.cer", content) == clean
    for content in (b"hello", bytes(range(256)), clean[:200]):
        with pytest.raises(InputError, match="holds no certificate"):
            authority_pem("ca.cer", content)
