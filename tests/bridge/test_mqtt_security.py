"""Passwords and TLS, against Mosquitto."""

import ssl
import subprocess

import pytest
import trustme

from tests.support.processes import Mosquitto

SIM = {"name": "Van", "link": "sim://SP04S034"}
PASSWORD = "012 s3cret#"


@pytest.fixture
def broker(tmp_path, cleanup):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other-ca.pem")
    for name, subject in (("server", "127.0.0.1"), ("client", "bridge.example")):
        certificate = authority.issue_cert(subject)
        certificate.cert_chain_pems[0].write_to_path(tmp_path / f"{name}.pem")
        certificate.private_key_pem.write_to_path(tmp_path / f"{name}.key")
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "passwords", "jbd", PASSWORD], check=True)
    files = {"password_file": "passwords", "cafile": "ca.pem", "certfile": "server.pem", "keyfile": "server.key"}
    settings = "".join(f"{key} {tmp_path / name}\n" for key, name in files.items())
    mosquitto = Mosquitto(tmp_path, f"{settings}require_certificate true")
    cleanup(mosquitto.stop)
    return mosquitto.start()


def login(password=PASSWORD, ca_file="ca.pem"):
    tls = {"ca_file": ca_file, "cert_file": "client.pem", "key_file": "client.key"}
    return {"username": "jbd", "password": password, "tls": tls}


def test_password_authority_and_client_certificate(daemon, broker, watch, tmp_path):
    def prepare(client):
        context = ssl.create_default_context(cafile=tmp_path / "ca.pem")
        context.load_cert_chain(tmp_path / "client.pem", tmp_path / "client.key")
        client.tls_set_context(context)
        client.username_pw_set("jbd", PASSWORD)

    mqtt = watch(broker, prepare=prepare)
    process = daemon(SIM, mqtt=login())
    mqtt.wait("jbd/van/availability", "online")
    assert mqtt.command("van", "charge", "OFF")["ok"]
    assert "s3cret" not in process.output


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        (login(password="wrong s3cret"), "Check mqtt.username and mqtt.password"),
        (login(ca_file="other-ca.pem"), "TLS failed"),
        (login() | {"tls": "no"}, "Check mqtt.port and mqtt.tls"),
    ],
)
def test_a_refusal_is_explained_and_survived(daemon, settings, cure):
    process = daemon(SIM, mqtt=settings)
    process.wait_for_output(cure)
    assert process.stop() == 0
    assert "s3cret" not in process.output


def test_a_file_that_is_no_certificate_is_a_config_error(daemon):
    process = daemon(SIM, mqtt=login(ca_file="passwords"))
    assert process.popen.wait() == 2
    assert "PEM certificate" in process.output
