import json

import pytest

from app.services.delivery.mqtt import topic_of
from tests.support.receivers import PASSWORD, Mosquitto, deliver
from tests.support.stored import BATTERY, CHEAP_THEN_DEAR, ok

SITE = {"tariff": CHEAP_THEN_DEAR, "resources": [BATTERY]}


@pytest.fixture
def backend():
    return "sqlite"


@pytest.fixture
def broker(tmp_path, authority, runtime, client):
    ok(client.put("/v1/sites/a+b %231", json=SITE))
    runtime.resolver.update(dict.fromkeys(["broker.test", "wrong.test"], ("127.0.0.1",)))
    mosquitto = Mosquitto(tmp_path, authority)
    mosquitto.start()
    yield mosquitto
    mosquitto.stop()


def subscribe(client, url, **fields):
    return ok(client.post("/v1/subscriptions", json={"url": url, "username": "flexop", "password": PASSWORD} | fields))


def test_setpoints_go_over_tls_and_are_retained_while_valid(client, runtime, broker, authority, clock):
    clock.advance(minutes=5)
    trusted = authority.cert_pem.bytes().decode()
    assert "secret" not in subscribe(client, f"mqtts://broker.test:{broker.tls_port}/acme/", ca_certificate=trusted)
    deliver(runtime)
    with broker.listening("acme/+/setpoints") as receive:
        message = receive()
    assert (message.topic, message.qos, message.retain) == ("acme/a%2Bb%20%231/setpoints", 1, True)
    assert json.loads(message.payload)["data"] == ok(client.get("/v1/setpoints"))["items"][0]
    assert 500 < message.properties.MessageExpiryInterval <= 600


def test_a_broker_that_was_away_gets_the_present_setpoints_of_all_sites(client, runtime, broker, clock):
    for number in range(11):
        ok(client.put(f"/v1/sites/{number}", json=SITE))
    address = "/v1/subscriptions/" + subscribe(client, f"mqtt://broker.test:{broker.port}/acme")["id"]
    broker.stop()
    deliver(runtime)
    assert "ConnectionRefusedError" in ok(client.get(address))["error"]
    broker.start()
    clock.advance(minutes=15)
    deliver(runtime)
    with broker.listening("acme/#") as receive:
        got = [json.loads(receive().payload)["data"] for _ in range(12)]
    assert sorted(got, key=lambda each: each["site"]) == ok(client.get("/v1/setpoints"))["items"]
    assert "error" not in ok(client.get(address))


def test_each_kind_of_refusal_is_told(client, runtime, broker, authority):
    trusted = authority.cert_pem.bytes().decode()
    expected = {
        subscribe(client, f"mqtt://broker.test:{broker.port}/acme", password="no")["id"]: "connection: Not authorized",
        subscribe(client, f"mqtt://broker.test:{broker.port}/theirs")["id"]: "message: Not authorized",
        subscribe(client, f"mqtts://broker.test:{broker.tls_port}/acme")["id"]: "certificate is not trusted",
        subscribe(client, f"mqtts://wrong.test:{broker.tls_port}", ca_certificate=trusted)["id"]: "Hostname mismatch",
    }
    deliver(runtime)
    errors = {each["destination_id"]: each["error"] for each in ok(client.get("/v1/messages?state=pending"))["items"]}
    for name, words in expected.items():
        assert words in errors[name]


def test_no_id_leaves_its_level_or_shares_a_topic():
    topics = [topic_of("mqtt://broker.test", [name, "setpoints"]) for name in ("a/b", "a%2Fb", "+", "#", "$SYS", "ø")]
    assert topics == [f"flexop/{level}/setpoints" for level in ("a%2Fb", "a%252Fb", "%2B", "%23", "%24SYS", "%C3%B8")]
