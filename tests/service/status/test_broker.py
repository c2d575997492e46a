"""TLS, passwords, and the access list and schema exactly as the manual prints them."""

import json
import re
import ssl
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from service.ground.errors import InputError
from service.status.broker import broker_problem
from service.status.fleet import Fleet
from service.status.model import Status
from service.status.publisher import Publisher
from service.status.settings import MqttSettings, parse_broker
from tests.servers import wait_until

PASSWORD = "pass wörd"


def documented(language):
    manual = (Path(__file__).parents[3] / "docs" / "mqtt.md").read_text()
    return re.search(f"```{language}\n(.*?)```", manual, re.DOTALL)[1]


def write_certificate(path):
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string(f"CN={path.stem}")
    now = datetime.now(UTC)
    certificate = (
        x509.CertificateBuilder(
            name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1)
        )
        .add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    path.write_bytes(certificate.public_bytes(pem))
    path.with_suffix(".key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )


def secure(mosquitto, folder, extra):
    (folder / "password").write_text(f"\ufeff{PASSWORD}\r\n")
    (folder / "users").write_text("".join(f"{u}:{PASSWORD}\n" for u in ("van", "lab", "monitor")))
    subprocess.run(["mosquitto_passwd", "-U", folder / "users"], check=True, capture_output=True)
    mosquitto.stop()
    mosquitto.start(f"{extra}\npassword_file {folder}/users")
    return MqttSettings(port=mosquitto.port, username="van", password_file="password")


@pytest.fixture
def tls(mosquitto, tmp_path):
    """Settings that suit a broker with TLS and passwords."""
    write_certificate(tmp_path / "broker.pem")
    files = f"certfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.key"
    return secure(mosquitto, tmp_path, files).model_copy(update={"ca_file": Path("broker.pem")})


def test_status_travels_over_tls_with_a_password(tls, tmp_path):
    with Publisher(tls, "van", tmp_path) as status:
        status.update(state="fitting")
    with Fleet(tls, tmp_path) as fleet:
        assert wait_until(fleet.sightings)[0].status.state == "fitting"


def test_the_password_can_be_a_systemd_credential(tls, tmp_path, monkeypatch):
    settings = tls.model_copy(update={"password_file": None})
    assert "refused" in broker_problem(settings, tmp_path)
    (tmp_path / "mqtt-password").write_text(PASSWORD)
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert broker_problem(settings, tmp_path) is None


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"username": "stranger"}, "Check the username and password"),
        ({"ca_file": Path("other.pem")}, "not trusted"),
        ({"ca_file": None, "tls": True}, "not trusted"),
        ({"host": "127.0.0.1"}, "mismatch"),
        ({"ca_file": None}, "needs TLS"),
        ({"ca_file": Path("password")}, "not a PEM certificate"),
        ({"password_file": Path("missing")}, "password cannot be read"),
    ],
)
def test_each_wrong_setting_is_named(tls, tmp_path, change, cause):
    write_certificate(tmp_path / "other.pem")
    assert cause in broker_problem(tls.model_copy(update=change), tmp_path)


def test_a_home_made_authority_that_newer_pythons_refuse_is_told_what_it_lacks(
    mosquitto, tmp_path, monkeypatch
):
    new = "openssl req -new -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    (tmp_path / "extensions").write_text(
        "subjectAltName=DNS:localhost\nauthorityKeyIdentifier=keyid"
    )
    script = (
        f"{new} -x509 -subj /CN=ca -keyout ca.key -out ca.pem && "
        f"{new} -subj /CN=localhost -keyout broker.key | "
        "openssl x509 -req -CA ca.pem -CAkey ca.key -extfile extensions -out broker.pem"
    )
    subprocess.run(script, shell=True, cwd=tmp_path, check=True, capture_output=True)
    files = f"certfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.key"
    settings = secure(mosquitto, tmp_path, files).model_copy(update={"ca_file": Path("ca.pem")})
    usual = ssl.create_default_context

    def as_in_python_3_13(**options):
        context = usual(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    assert "lacks keyUsage=critical,keyCertSign" in broker_problem(settings, tmp_path)


def test_the_documented_access_list_keeps_a_station_to_its_own_topics(mosquitto, tmp_path):
    (tmp_path / "acl").write_text(documented("text"))
    settings = secure(mosquitto, tmp_path, f"acl_file {tmp_path}/acl")
    settings = settings.model_copy(update={"home_assistant": True})
    with (
        mosquitto.subscribe(username="monitor", password=PASSWORD) as monitored,
        mosquitto.subscribe(username="lab", password=PASSWORD) as overheard,
    ):
        for name in ("lab", "van"):
            with Publisher(settings, name, tmp_path):
                pass
        wait_until(lambda: ("cit/van/availability", "offline") in monitored)
    topics = {topic for topic, _ in monitored}
    assert {"cit/van/status", "homeassistant/sensor/van/state/config"} <= topics
    assert not any("/lab/" in topic for topic in topics)
    assert overheard == []


def test_the_documented_schema_is_current():
    assert json.loads(documented("json")) == Status.model_json_schema()


def test_no_field_of_the_status_takes_free_text():
    for name in Status.model_fields:
        with pytest.raises(ValueError, match=name):
            Status(**{name: "1 Bolt cutters"})


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("localhost:1884", ("localhost", 1884)),
        (" broker.example.org ", ("broker.example.org", 1883)),
        ("[::1]:1884", ("::1", 1884)),
    ],
)
def test_an_address_is_read(text, address):
    assert parse_broker(text).address == address


@pytest.mark.parametrize(
    "text", ["", ":1883", "a:b", "a:0", "a:70000", "mqtt://a:1", "a..b", "a" * 64]
)
def test_what_is_no_address_is_refused(text):
    with pytest.raises(InputError, match="HOST:PORT"):
        parse_broker(text)


def test_the_configured_password_goes_to_no_other_broker():
    configured = MqttSettings(host="ours", tls=True, username="van")
    assert parse_broker("ours:8883", configured) == configured
    assert parse_broker("ours:1883", configured).username is None
    assert parse_broker("theirs:8883", configured).username is None
