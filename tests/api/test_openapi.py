import re

import pytest


@pytest.fixture
def backend():
    return "sqlite"


@pytest.mark.parametrize("path", ["/v1/solve", "/v1/keys"])
def test_the_examples_work(client, path):
    body = client.get("/openapi.json").json()["paths"][path]["post"]["requestBody"]
    (example,) = body["content"]["application/json"]["schema"]["examples"]
    assert client.post(path, json=example).status_code in (200, 201)


def test_the_document_is_whole_and_describes_keys_and_problems(client):
    reply = client.get("/openapi.json")
    schemas = reply.json()["components"]["schemas"]
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', reply.text)) <= set(schemas)
    solve = reply.json()["paths"]["/v1/solve"]["post"]
    assert solve["security"] == [{"key": []}]
    assert list(solve["responses"]["4XX"]["content"]) == ["application/problem+json"]
    assert "period_minutes" in solve["requestBody"]["content"]["application/json"]["schema"]["required"]


def test_the_docs_page_needs_no_other_host(client):
    page = client.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert "://" not in page
    assert {client.get(asset).status_code for asset in assets} == {200}
