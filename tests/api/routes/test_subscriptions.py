import pytest

from app.services.delivery.pushing import push_changes
from tests.support.service import on_sqlite
from tests.support.stored import BATTERY, CHEAP_THEN_DEAR, ok, refusal

pytestmark = pytest.mark.settings(allowed_networks="127.0.0.1")

URL = "https://127.0.0.1/hook"


def test_secrets_show_once_and_other_organisations_see_nothing(client, client_for, runtime):
    ok(client.put("/v1/sites/home", json={"tariff": CHEAP_THEN_DEAR, "resources": [BATTERY]}))
    request = {"url": f"{URL}?token=hush", "username": "me", "password": "hush", "sites": ["home"]}
    made = ok(client_for("operator").post("/v1/subscriptions", json=request), 201)
    address, viewer, other = f"/v1/subscriptions/{made['id']}", client_for("viewer"), client_for(organisation="other")
    push_changes(runtime)
    assert made.pop("secret").startswith("whsec_")
    assert (made["url"], made["sites"]) == (URL, ["home"])
    assert ok(viewer.get("/v1/subscriptions"))["items"] == [ok(viewer.get(address))] == [made]
    assert len(ok(viewer.get(f"/v1/messages?destination_id={made['id']}&ordering_key=home"))["items"]) == 1

    assert ok(other.get("/v1/subscriptions")) == ok(other.get("/v1/messages")) == {"items": []}
    assert other.get(address).status_code == other.delete(address).status_code == 404
    assert "no site 'home'" in refusal(other.post("/v1/subscriptions", json=request))["sites[0]"]
    assert viewer.post("/v1/subscriptions", json=request).status_code == viewer.delete(address).status_code == 403
    assert client_for("device", site_id="home").get("/v1/messages").status_code == 403

    ok(client.delete(address), 204)
    assert ok(client.get("/v1/subscriptions")) == ok(client.get("/v1/messages")) == {"items": []}
    audit = client.get("/v1/audit")
    actions = [entry["action"] for entry in audit.json()["items"] if entry["subject"] == made["id"]]
    assert actions == ["subscription.delete", "subscription.create"]
    assert "hush" not in audit.text
    assert "whsec_" not in audit.text


@on_sqlite
def test_bad_requests_name_the_field_repeat_no_secret_and_store_nothing(client):
    for fields, field, words in [
        ({"url": "ftp://127.0.0.1/hush"}, "url", "must start with"),
        ({"url": "https://me:hush@127.0.0.1"}, "url", "`username`"),
        ({"url": "https://127.0.0.1:99999?hush"}, "url", "bad host or port"),
        ({"url": "https:///hush"}, "url", "bad host or port"),
        ({"url": "https://127.0.0.1/a\r\nhush"}, "url", "ASCII"),
        ({"url": f"{URL}?hush{'a' * 2000}"}, "url", "2,000"),
        ({"url": "mqtt://127.0.0.1/a/%2B"}, "url", "topic"),
        ({"url": "mqtt://127.0.0.1/$SYS"}, "url", "topic"),
        ({"url": "mqtt://127.0.0.1/a/#"}, "url", "'#'"),
        ({"url": "mqtt://127.0.0.2"}, "url", "FLEXOP_ALLOWED_NETWORKS"),
        ({"password": "hush"}, "username", "required"),
        ({"username": "me", "password": "hush\0"}, "password", "printable"),
        ({"ca_certificate": "hush"}, "ca_certificate", "PEM"),
        ({"sites": []}, "sites", "at least 1"),
    ]:
        reply = client.post("/v1/subscriptions", json={"url": URL} | fields)
        assert words in refusal(reply)[field]
        assert "hush" not in reply.text
    assert ok(client.get("/v1/subscriptions")) == {"items": []}


def test_a_retry_under_its_key_gives_the_first_with_its_secret(client, client_for):
    def post(by, **fields):
        return by.post("/v1/subscriptions", json={"url": URL} | fields, headers={"Idempotency-Key": "hook"})

    first = ok(post(client))
    assert ok(post(client)) == first
    for change in ({"url": f"{URL}?other"}, {"username": "me"}, {"name": "other"}):
        assert "different request" in refusal(post(client, **change))["Idempotency-Key"]
    assert ok(post(client_for(organisation="other")))["secret"] != first["secret"]
    assert len(ok(client.get("/v1/subscriptions"))["items"]) == 1
