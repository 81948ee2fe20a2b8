import re
from urllib.parse import unquote

import pytest
from fastapi.testclient import TestClient
from hypothesis import given, settings
from hypothesis import strategies as st

from app.web.application import PAGES
from app.web.links import from_segment, segment
from tests.support.browser import submit


@pytest.fixture
def backend():
    return "sqlite"


def routes(method):
    return [re.sub("{.*?}", "x", route.path) for router in PAGES for route in router.routes if method in route.methods]


def test_every_page_needs_a_sign_in(application, client):
    client.follow_redirects = False  # It has a key, which is not a sign-in.
    replies = [client.request(method, path) for method in ("GET", "POST") for path in routes(method)]
    answered = {reply.url.path for reply in replies if not reply.headers.get("location", "").startswith("/sign-in")}
    assert answered == {"/sign-in", "/static/x", "/favicon.ico"}


def test_every_form_needs_its_token_and_more_than_a_viewer(visitor_for):
    admin, viewer = visitor_for(), visitor_for("viewer")
    forms = set(routes("POST")) - {"/sign-in", "/sign-out"}
    assert forms
    for path in forms:
        assert "not from your present sign-in" in admin.post(path).text, path
        assert "role viewer may not" in submit(viewer, path).text, path


def test_pages_and_their_errors_are_protected_html_and_the_api_keeps_its_json(visitor_for):
    visitor = visitor_for()
    visitor.headers["Accept"] = "text/html"
    pages = {"/": 200, "/sign-in": 200, "/nowhere": 404, "/sites/x": 404, "/sign-out": 405, "/?page=0": 422}
    for path, status in {**pages, "/sites/%00": 422}.items():
        reply = visitor.get(path)
        assert (reply.status_code, reply.headers["content-type"]) == (status, "text/html; charset=utf-8"), path
        assert {"script-src 'self'", "frame-ancestors 'none'"} < set(
            reply.headers["content-security-policy"].split("; ")
        )
        assert reply.headers["cache-control"] == "no-store"
    assert visitor.get("/v1/nowhere").json()["status"] == 404
    assert "/" not in visitor.get("/openapi.json").json()["paths"]


@pytest.mark.settings(max_body_bytes=2000)
def test_a_form_is_bounded_and_a_broken_one_is_refused(application):
    stranger = TestClient(application)
    assert stranger.post("/sign-in", data={"key": "k" * 2000}).status_code == 413
    for media_type in ("multipart/form-data", "multipart/form-data; boundary=b"):
        assert stranger.post("/sign-in", content=b"no form", headers={"Content-Type": media_type}).status_code == 400


@pytest.mark.settings(max_requests_per_s=2)
def test_pages_count_against_the_keys_rate(visitor_for, monkeypatch):
    monkeypatch.setattr("app.api.gate.monotonic", lambda: 0)
    visitor = visitor_for()
    assert [visitor.get("/").status_code for _ in range(2)] == [200, 429]
    assert visitor.get("/v1/sites", headers={"Authorization": f"Bearer {visitor.key}"}).status_code == 429


def test_only_an_asset_named_by_its_content_is_kept_for_good(visitor_for):
    visitor = visitor_for()
    address = re.search(r'stylesheet" href="(.*?)"', visitor.get("/").text)[1]
    assert "immutable" in visitor.get(address).headers["cache-control"]
    assert visitor.get("/static/dashboard.css?v=old").headers["cache-control"] == "no-cache"
    assert visitor.get("/static/..~2Fassets.py").status_code == 404


@settings(derandomize=True)
@given(st.lists(st.sampled_from([*"./~%?#\\é ", "2F", "2E", "7E"]), min_size=1).map("".join))
def test_any_id_is_one_part_of_a_path(name):
    decoded = unquote(segment(name))
    assert "/" not in decoded
    assert decoded not in (".", "..")
    assert from_segment(decoded) == name


def test_the_api_refuses_an_id_with_a_slash_instead_of_taking_it_for_another(client):
    for name in ("home%2F", "a%2fb", "a%2Fresources%2Fb"):
        assert "cannot hold '/'" in client.put(f"/v1/sites/{name}", json={}).json()["detail"]
    assert client.get("/v1/sites").json()["items"] == []
