import json

import jsonschema
from django.core.management import call_command


def test_the_schema_is_valid_and_raises_no_warning(tmp_path):
    path = tmp_path / "schema.json"
    call_command("spectacular", "--validate", "--fail-on-warn", "--format", "openapi-json", "--file", str(path))
    lodge = json.loads(path.read_text())["paths"]["/api/v1/complaints/"]["post"]
    assert (lodge["security"], lodge["parameters"][0]["name"]) == ([{"token": []}], "Idempotency-Key")
    assert set(lodge["responses"]) == {"201", "400", "401", "403", "404", "409", "413", "415", "429"}


def as_json_schema(node):
    """OpenAPI 3.0 says `nullable` where JSON Schema has a null type."""
    if isinstance(node, list):
        return [as_json_schema(each) for each in node]
    if not isinstance(node, dict):
        return node
    plain = {name: as_json_schema(each) for name, each in node.items()}
    return {"anyOf": [plain, {"type": "null"}]} if node.get("nullable") else plain


def test_answers_have_the_shape_that_the_schema_promises(api, settled):
    api.post(f"complaints/{settled.reference}/messages/", {"text": "Thank you."})
    schema = as_json_schema(api.get("schema/", format="json").json())
    lists = ["complaints/", "letters/", "remedies/", "entries/", "imports/"]
    for path in [*lists, "complaints/{reference}/", "complaints/{reference}/messages/", "imports/{id}/preview/"]:
        answer = api.get(path.format(reference=settled.reference, id=api.rows("imports/")[0]["id"])).json()
        shape = schema["paths"][f"/api/v1/{path}"]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
        assert answer.get("results", True)
        jsonschema.validate(answer, {**shape, "components": schema["components"]})


def test_the_page_calls_the_api_under_the_content_security_policy(page, live_server, api):
    errors, addresses = [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("request", lambda request: addresses.append(request.url))
    assert "unsafe" not in page.goto("/api/v1/").headers["content-security-policy"]
    page.get_by_role("button", name="Authorize").first.click()
    page.locator("#auth-bearer-value").fill(api.secret)
    page.get_by_role("button", name="Apply credentials").click()
    page.locator(".close-modal").click()
    page.get_by_text("List complaints, newest first").click()
    page.get_by_role("button", name="Try it out").click()
    with page.expect_response("**/api/v1/complaints/") as answer:
        page.get_by_role("button", name="Execute").click()
    assert answer.value.json()["results"] == []
    assert errors == []
    assert all(address.startswith((live_server.url, "data:")) for address in addresses)
