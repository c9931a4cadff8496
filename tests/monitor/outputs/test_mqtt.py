import asyncio
import socket
import subprocess

from monitor.config.outputs import Mqtt
from monitor.outputs.servers import mqtt
from tests.support.build import T0, samples
from tests.support.deliveries import drained
from tests.support.servers import Mosquitto, eventually, payloads, program, running, until


def output_to(store, **settings):
    return mqtt.MqttOutput(store, Mqtt(**settings), "ship")


def test_everything_arrives_after_the_broker_restarts(store, broker):
    async def scenario():
        output = output_to(store, port=broker.port)
        store.outbox.add("kpi", {"p_k": 0.1})
        async with running(output.run()):
            await eventually(lambda: output.connected and not output.health()["waiting"]["results"])
            broker.stop()
            await eventually(lambda: output.error)
            broker.start()
            with broker.subscriber() as heard:
                store.samples.add(samples(700))
                output.wake()
                await eventually(lambda: len({sample["time"] for sample in payloads(heard, "sample")}) == 700)
        assert payloads(heard, "kpi") == [{"vessel": "ship", "p_k": 0.1}]  # retained anew

    asyncio.run(scenario())


def test_a_message_larger_than_the_socket_takes_at_once_arrives_whole(store, broker):
    store.outbox.add("event", {"note": "x" * 8_000_000})
    with broker.subscriber() as heard:
        asyncio.run(drained(output_to(store, port=broker.port)))
        assert len(until(lambda: payloads(heard, "event"))[0]["note"]) == 8_000_000


def test_a_broker_that_accepts_and_never_answers(store, tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.transports.mqtt.TIMEOUT_S", 1)
    broker = Mosquitto(tmp_path / "broker")

    async def scenario():
        output = output_to(store, port=broker.port)
        store.samples.add(samples(3))
        async with running(output.run()):
            with socket.create_server(("127.0.0.1", broker.port)):
                await eventually(lambda: "timed out" in output.error)
            assert output.health()["waiting"]["samples"] == 3
            with broker:
                await eventually(lambda: not output.health()["waiting"]["samples"])

    asyncio.run(scenario())


def test_passwords_and_tls(store, tmp_path):
    certificate, key, passwords = (tmp_path / name for name in ("ca.pem", "key.pem", "passwords"))
    request = "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [program("openssl"), *request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", passwords, "ship", "open sesame"], check=True)
    (tmp_path / "right").write_text("open sesame\n")
    (tmp_path / "wrong").write_text("open barley\n")
    broker = Mosquitto(tmp_path / "broker")
    broker.extra = f"certfile {certificate}\nkeyfile {key}\npassword_file {passwords}"

    def log_in(client):
        client.tls_set(str(certificate))
        client.username_pw_set("ship", "open sesame")

    async def outcome(password, **tls):
        output = output_to(store, port=broker.port, user="ship", password_file=tmp_path / password, **tls)
        async with running(output.run()):
            await eventually(lambda: output.error or payloads(heard, "sample"))
        return output.error

    store.samples.add(samples(1, start=T0))
    with broker, broker.subscriber(log_in) as heard:
        assert "CERTIFICATE_VERIFY_FAILED" in asyncio.run(outcome("right", tls=True))
        assert "Not authorized" in asyncio.run(outcome("wrong", ca_file=certificate))
        assert asyncio.run(outcome("right", ca_file=certificate)) == ""
    assert payloads(heard, "sample")[0]["time"] == "2025-03-03T00:00:00Z"
