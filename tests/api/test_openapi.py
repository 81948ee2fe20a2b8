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
    assert "period_minutes" in schemas["Scenario"]["required"]
    assert solve["requestBody"]["content"]["application/json"]["schema"]["$ref"] == "#/components/schemas/Scenario"


def test_the_docs_page_needs_no_other_host(client):
    page = client.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert "://" not in page
    assert {client.get(asset).status_code for asset in assets} == {200}


def test_schemas_have_names_fit_for_a_generated_client(client):
    names = client.get("/openapi.json").json()["components"]["schemas"]
    assert [name for name in names if not re.fullmatch("[A-Z][A-Za-z]+", name)] == []
    assert {"JobPage", "OpenAdrEvent"} <= set(names)
    assert "HTTPValidationError" not in names


def test_every_list_is_paged_and_every_post_that_starts_a_job_takes_an_idempotency_key(client):
    paths = client.get("/openapi.json").json()["paths"]
    lists, starters = [], []
    for operations in paths.values():
        for method, operation in operations.items():
            names = {parameter["name"] for parameter in operation.get("parameters", ())}
            if "Page'" in str(operation["responses"].get("200", {}).get("content")):
                lists.append({"limit", "cursor"} <= names)
            if method == "post" and "202" in operation["responses"]:
                starters.append("Idempotency-Key" in names)
    assert set(lists) == set(starters) == {True}
