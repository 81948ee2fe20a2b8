import logging

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import select

from app.services.operations.logs import JsonLines
from app.services.sign_ins import create_ticket
from app.store.sign_ins import sign_ins
from app.web.protection import COOKIE
from tests.support.browser import key_of, submit
from tests.support.service import on_sqlite
from tests.support.stored import ok


@pytest.fixture
def stranger(application):
    return TestClient(application, follow_redirects=False)


def gets_in(stranger, token):
    return stranger.get("/", headers={"Cookie": f"{COOKIE}={token}"}).status_code == 200


def test_the_cookie_is_guarded_and_neither_it_nor_the_key_is_stored(stranger, client, database):
    assert stranger.get("/").headers["location"] == "/sign-in"
    reply = stranger.post("/sign-in", data={"key": f" {key_of(client)}\n"})
    assert {"HttpOnly", "SameSite=lax", "Max-Age=43200", "Path=/"} == set(reply.headers["set-cookie"].split("; ")[1:])
    token = reply.cookies[COOKIE]
    with database.read() as connection:
        [row] = connection.execute(select(sign_ins))
    assert token != key_of(client)
    assert not {token, key_of(client)} & set(row)
    assert gets_in(stranger, token)


@on_sqlite
@pytest.mark.parametrize(("url", "headers"), [("https://testserver", {}), ("", {"Origin": "https://testserver"})])
def test_over_https_the_cookie_is_secure_even_behind_a_proxy(stranger, client, url, headers):
    reply = stranger.post(f"{url}/sign-in", data={"key": key_of(client)}, headers=headers)
    assert "Secure" in reply.headers["set-cookie"].split("; ")


@pytest.mark.parametrize("ending", ["sign-out", "expiry", "revocation", "signing in again"])
def test_a_copy_of_the_cookie_stops_working(ending, visitor_for, stranger, client, clock):
    visitor = visitor_for("viewer")
    token = visitor.cookies[COOKIE]
    clock.advance(hours=11, minutes=59)
    assert gets_in(stranger, token)
    if ending == "sign-out":
        submit(visitor, "/sign-out")
        assert COOKIE not in visitor.cookies
    elif ending == "expiry":
        clock.advance(minutes=1)
    elif ending == "revocation":
        ok(client.delete(f"/v1/keys/{ok(client.get('/v1/keys'))['items'][-1]['id']}"))
    else:
        visitor.post("/sign-in", data={"key": visitor.key})
    assert not gets_in(stranger, token)


@on_sqlite
def test_keys_cookies_and_tickets_each_work_only_in_their_own_place(visitor_for, stranger, runtime):
    visitor = visitor_for()
    token, ticket = visitor.cookies[COOKIE], create_ticket(runtime, visitor.key)
    assert visitor.get("/v1/sites").status_code == visitor.get("/metrics").status_code == 401
    for secret in (token, ticket):
        assert stranger.get("/v1/sites", headers={"Authorization": f"Bearer {secret}"}).status_code == 401
        assert stranger.post("/sign-in", data={"key": secret}).status_code == 403
    for secret in (visitor.key, token):
        assert stranger.get("/sign-in", params={"ticket": secret}).status_code == 403
    assert [gets_in(stranger, secret) for secret in (visitor.key, ticket, token)] == [False, False, True]


@on_sqlite
def test_a_ticket_signs_in_until_it_expires_and_the_log_masks_it(stranger, client, runtime, clock):
    link = f"/sign-in?ticket={create_ticket(runtime, key_of(client))}"
    assert gets_in(stranger, stranger.get(link).cookies[COOKIE])
    assert JsonLines().fields(logging.makeLogRecord({"msg": link}))["message"] == "/sign-in?ticket=flexop_***"
    clock.advance(hours=12)
    assert "has expired" in stranger.get(link).text


@on_sqlite
def test_a_wrong_key_is_told_and_not_shown_back(stranger):
    reply = stranger.post("/sign-in", data={"key": "nearly-my-secret"})
    assert (reply.status_code, dict(reply.cookies)) == (403, {})
    assert "unknown or revoked" in reply.text
    assert "nearly-my-secret" not in reply.text


@on_sqlite
def test_sign_in_leads_on_only_within_this_server(stranger, client):
    assert stranger.get("/sites/a%3Fb?job=1").headers["location"] == "/sign-in?next=%2Fsites%2Fa%253Fb%3Fjob%3D1"
    elsewhere = ["//example.test", "https://example.test", "/\\example.test", "/\t/example.test", "javascript:1", "/\n"]
    for wanted, led_to in [("/sites/a%3Fb?job=1", "/sites/a%3Fb?job=1"), *((each, "/") for each in elsewhere)]:
        assert stranger.post("/sign-in", data={"key": key_of(client), "next": wanted}).headers["location"] == led_to


@on_sqlite
def test_a_post_needs_the_csrf_token_of_its_own_sign_in(visitor_for):
    visitor, other = visitor_for(), visitor_for()
    for fields in ({}, {"csrf": ""}, {"csrf": "é"}, {"csrf": other.csrf}):
        assert visitor.post("/sign-out", data=fields).status_code == 403
    assert visitor.post("/sign-out", files={"csrf": visitor.csrf.encode()}).status_code == 403
    assert visitor.get("/").url.path == "/"
    assert submit(visitor, "/sign-out").url.path == "/sign-in"


@on_sqlite
@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://example.test"},
        {"Origin": "http://testserver:81"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
        {"Sec-Fetch-Site": "cross-site", "Origin": "http://testserver"},
    ],
)
def test_another_website_can_post_nothing_not_even_a_sign_in(visitor_for, headers):
    visitor = visitor_for()
    for path in ("/sign-in", "/sign-out"):
        reply = visitor.post(path, data={"key": visitor.key, "csrf": visitor.csrf}, headers=headers)
        assert (reply.status_code, "another website" in reply.text) == (403, True)
