"""Against a small provider on loopback."""

import json
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from urllib.parse import parse_qs, urlsplit

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from django.contrib.auth.models import User

from brokerage.models import Client

pytestmark = pytest.mark.django_db
KEY = rsa.generate_private_key(65537, 2048)
START = "/accounts/oidc/broker/login/"


class Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        url = self.server.url
        discovery = {
            "issuer": url,
            "authorization_endpoint": f"{url}/authorize",
            "token_endpoint": f"{url}/token",
            "userinfo_endpoint": f"{url}/userinfo",
            "jwks_uri": f"{url}/keys",
        }
        keys = {"keys": [{**jwt.algorithms.RSAAlgorithm.to_jwk(KEY.public_key(), as_dict=True), "kid": "1"}]}
        self.answer({"/userinfo": self.server.claims, "/keys": keys}.get(self.path, discovery))

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        now = int(time.time())
        claims = {"iss": self.server.url, "aud": "tickcourt", "iat": now, "exp": now + 600, **self.server.claims}
        token = jwt.encode(claims | self.server.token_changes, KEY, "RS256", {"kid": "1"})
        self.answer({"access_token": "made-up", "token_type": "Bearer", "id_token": token})

    def answer(self, body):
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())


@pytest.fixture
def provider(settings, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Provider) as server:
        server.url, server.token_changes = f"http://127.0.0.1:{server.server_port}", {}
        app = {"provider_id": "broker", "name": "Made-Up FX", "client_id": "tickcourt", "secret": "made-up"}
        settings.SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APP": {**app, "settings": {"server_url": server.url}}}}
        settings.OIDC_EXTERNAL_ID_CLAIM = "client_number"
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def arrive(provider, client):
    """Come back from the provider with these claims, and return who is then signed in."""

    def come_back(**claims):
        provider.claims = {"sub": "subject", **claims}
        state = parse_qs(urlsplit(client.get(START).url).query)["state"][0]
        client.get(f"{START}callback/", {"code": "made-up", "state": state})
        return User.objects.filter(pk=client.session.get("_auth_user_id")).first()

    return come_back


@pytest.fixture
def ana():
    return Client.objects.create(name="Ana Made-Up", email="ana@example.com", external_id="C-1")


def test_the_sign_in_page_offers_the_provider(provider, client):
    assert "Sign in with Made-Up FX" in client.get("/accounts/login/").text


def test_a_client_is_matched_by_external_id_even_with_no_address(arrive, ana):
    Client.objects.update(email="")
    assert arrive(client_number="C-1").client == ana


def test_a_client_is_matched_by_verified_address(arrive, ana):
    assert arrive(email="ANA@example.com", email_verified=True).client == ana


@pytest.mark.parametrize(
    "claims",
    [
        {"email": "ana@example.com"},
        {"email": "ana@example.com", "email_verified": "false"},
        {"email": "ana@example.com", "email_verified": True, "client_number": "C-2"},
        {"email": "stranger@example.com", "email_verified": True},
        {"sub": "C-1"},
    ],
)
def test_an_unproven_match_signs_nobody_in_and_makes_no_user(arrive, ana, claims):
    assert arrive(**claims) is None
    assert not User.objects.exists()


def test_an_address_that_two_clients_share_matches_neither(arrive, ana):
    Client.objects.create(name="Bo Made-Up", email=ana.email)
    assert arrive(email=ana.email, email_verified=True) is None


@pytest.mark.parametrize("change", [{"aud": "another-site"}, {"sub": "another-person"}, {"exp": 1}])
def test_a_token_meant_for_something_else_is_refused(arrive, ana, provider, change):
    provider.token_changes = change
    assert arrive(client_number="C-1") is None


def test_staff_never_come_in_this_way(arrive, ana, officer):
    Client.objects.update(email=officer.email)
    assert arrive(email=officer.email, email_verified=True) is None
    Client.objects.update(user=officer)
    assert arrive(client_number="C-1") is None


def test_a_provider_that_is_down_gives_a_page_that_says_so(provider, client):
    provider.shutdown()
    provider.server_close()
    assert "Signing in did not work" in client.get(START).text
