import re

import pytest
from django.template.loader import render_to_string

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize("address", ["/accounts/login/", "/no-such-page/", "/health/"])
def test_every_answer_outside_the_admin_carries_the_strict_policy(client, address):
    policy = client.get(address)["Content-Security-Policy"]
    assert "default-src 'self'" in policy
    assert "unsafe" not in policy


def test_the_admin_allows_no_inline_script_either(as_officer):
    assert "script-src 'self' 'unsafe-eval'" in as_officer.get("/admin/")["Content-Security-Policy"].split("; ")


def test_the_language_switch_changes_the_pages_but_not_the_admin(as_officer):
    as_officer.post("/language/", {"language": "fr"})
    assert "Se déconnecter" in as_officer.get("/accounts/2fa/").text
    assert as_officer.get("/admin/")["Content-Language"] == "en"


def test_the_500_page_needs_no_request():
    assert "Something went wrong" in render_to_string("500.html")


def test_an_officer_enrols_and_reaches_the_admin_in_a_browser_within_the_policy(page, officer, password, code_for):
    errors = []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.goto("/admin/")
    page.get_by_label("Email").fill(officer.email)
    page.get_by_label("Password").fill(password)
    page.keyboard.press("Enter")
    page.get_by_label("Authenticator code").fill(code_for(page.get_by_label("Authenticator secret").input_value()))
    page.get_by_role("button", name="Activate").click()
    assert len(re.findall(r"\d{8}", page.get_by_label("Unused codes").input_value())) == 10
    page.get_by_role("link", name="Complaints desk").click()
    page.wait_for_function("() => window.Alpine")
    assert errors == []
