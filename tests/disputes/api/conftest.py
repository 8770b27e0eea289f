import json
from decimal import Decimal

import pytest
from django.test import Client
from django.utils import timezone

from disputes.api import tokens
from disputes.models import ApiToken
from disputes.models.tokens import Scope


class Caller:
    """Calls the API with one token. A path is given without /api/v1/."""

    def __init__(self, secret, token=None):
        self.secret, self.token = secret, token
        self.http = Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {secret}"})

    def get(self, path, **query):
        return self.http.get(path if "://" in path else f"/api/v1/{path}", query or None)

    def rows(self, path, **query):
        response = self.get(path, **query)
        assert response.status_code == 200, response.content
        return response.json()["results"]

    def post(self, path, body=None, *, key=None):
        text = body if isinstance(body, str | bytes) else json.dumps(body or {})
        return self.http.post(f"/api/v1/{path}", text, content_type="application/json", headers=self._key(key))

    def upload(self, path, fields, *, key=None):
        return self.http.post(f"/api/v1/{path}", fields, headers=self._key(key))

    def _key(self, key):
        return {} if key is None else {"Idempotency-Key": key}


@pytest.fixture(autouse=True)
def _quick_letters(monkeypatch):
    """Typesetting takes most of a second for each letter, and has its own tests."""
    monkeypatch.setattr("disputes.letters.rendering.render_pdf", lambda kind, *_, **__: f"%PDF {kind}".encode())


@pytest.fixture
def caller(db):
    """caller("ledger:read", client=...) has those scopes, or else all that it may have."""

    def make(*scopes, **fields):
        usual = [Scope.COMPLAINTS_WRITE.value, Scope.LEDGER_READ.value] if "client" in fields else Scope.values
        token = ApiToken(name="Portal", scopes=list(scopes or usual), **fields)
        return Caller(tokens.issue(token, actor=None, now=timezone.now()), token)

    return make


@pytest.fixture
def api(caller):
    return caller()


@pytest.fixture
def body(scene):
    return {
        "login": "5001",
        "name": "A Made-up Client",
        "kind": "executed_wrongly",
        "occurred_at": scene.at("10:05:00").isoformat(),
        "tickets": ["101"],
        "description": "My stop loss was executed at a price that the market never had.",
    }


@pytest.fixture
def goodwill():
    from disputes.workflow.choices import Choice
    from disputes.workflow.own_remedies import OwnRemedy

    return Choice(outcome="goodwill", remedies=[OwnRemedy(kind="credit", amount=Decimal(50))], reason="With regret.")
