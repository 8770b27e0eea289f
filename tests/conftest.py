"""Fixtures for the whole suite. All people here are made up."""

import gc
import itertools
import os
import shutil
from pathlib import Path

import hypothesis
import pytest
from django.core.cache import cache
from django.db import connections
from django.db.backends.sqlite3.base import DatabaseOperations as SqliteOperations
from django.http import HttpRequest
from django.test import Client as HttpClient
from django.utils import translation

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[hypothesis.HealthCheck.too_slow]
)
hypothesis.settings.load_profile("seeded")

PASSWORD = "a made-up passphrase"
CHROMIUM_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]


def pytest_collection_finish():
    """The collector would otherwise walk every loaded module and collected test, again and again."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


@pytest.fixture(autouse=True)
def data_dir(settings, tmp_path_factory, monkeypatch):
    """Each test has its own DATA_DIR, also for the commands that it starts, and begins with no rate counted."""
    folder = tmp_path_factory.mktemp("data")
    settings.DATA_DIR = settings.MEDIA_ROOT = folder
    monkeypatch.setenv("DATA_DIR", str(folder))
    cache.clear()
    yield folder
    translation.deactivate()


@pytest.fixture(autouse=True, scope="session")
def _flush_past_the_ledgers_guards():
    """Django empties SQLite after a transactional test with DELETE, which the ledger's triggers refuse."""
    flush = SqliteOperations.execute_sql_flush

    def flush_without_triggers(operations, statements):
        with operations.connection.cursor() as cursor:
            triggers = cursor.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
        drops = [f'DROP TRIGGER "{name}"' for name, _ in triggers]
        flush(operations, [*drops, *statements, *(sql for _, sql in triggers)])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SqliteOperations, "execute_sql_flush", flush_without_triggers)
        yield


@pytest.fixture
def password():
    """The password of every user from `make_user`."""
    return PASSWORD


@pytest.fixture
def make_user(db):
    """make_user("officer"), or "senior officer", "auditor", "client". A client's `Client` is `user.client`."""
    from brokerage import models
    from brokerage.access.roles import Role, appoint
    from brokerage.access.users import create_user

    numbers = itertools.count(1)

    def make(role, *, email=None, client=None):
        name = f"{role.capitalize()} {next(numbers)}"
        email = email or (client and client.email) or f"{name.lower().replace(' ', '.')}@example.com"
        user = create_user(email, name=name, password=PASSWORD)
        if role != Role.CLIENT:
            appoint(user, Role(role))
        elif client:
            client.user = user
            client.save()
        else:
            models.Client.objects.create(name=name, email=email, user=user)
        return user

    return make


@pytest.fixture
def client_user(make_user):
    return make_user("client")


@pytest.fixture
def officer(make_user):
    return make_user("officer")


@pytest.fixture
def senior_officer(make_user):
    return make_user("senior officer")


@pytest.fixture
def auditor(make_user):
    return make_user("auditor")


@pytest.fixture
def signed_in(db):
    """signed_in(user) is a test client whose session has passed the password and, for staff, the second factor."""
    from allauth.account.internal.flows.login import record_authentication

    def sign_in(user):
        http = HttpClient()
        http.force_login(user)
        request = HttpRequest()
        request.session = http.session
        for method in ["password", "mfa"] if user.is_staff else ["password"]:
            record_authentication(request, user, method)
        request.session.save()
        return http

    return sign_in


@pytest.fixture
def as_client(signed_in, client_user):
    return signed_in(client_user)


@pytest.fixture
def as_officer(signed_in, officer):
    return signed_in(officer)


@pytest.fixture
def as_senior_officer(signed_in, senior_officer):
    return signed_in(senior_officer)


@pytest.fixture
def as_auditor(signed_in, auditor):
    return signed_in(auditor)


@pytest.fixture
def admin_client(signed_in, admin_user):
    """pytest-django's superuser client, past the second factor."""
    return signed_in(admin_user)


@pytest.fixture
def browser(transactional_db, monkeypatch):
    """Chromium, for one test only: Playwright keeps an event loop running, which must not reach other tests."""
    from playwright.sync_api import sync_playwright

    monkeypatch.setitem(os.environ, "DJANGO_ALLOW_ASYNC_UNSAFE", "true")
    with sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser") or playwright.chromium.executable_path
        if not Path(path).exists():
            pytest.skip("no Chromium: install the chromium package, or run `.venv/bin/playwright install chromium`")
        chromium = playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)
        yield chromium
        chromium.close()
        # Under the event loop Django opened connections of its own.
        connections.close_all()


@pytest.fixture
def page(browser, live_server, settings):
    """A page whose relative addresses lead to the live server."""
    settings.SITE_URL = live_server.url
    return browser.new_context(base_url=live_server.url, locale="en-GB").new_page()


@pytest.fixture
def faults(page):
    """Script errors, and whatever the content security policy blocks."""
    seen = []
    page.on("pageerror", lambda error: seen.append(str(error)))
    page.on("console", lambda message: message.type == "error" and seen.append(message.text))
    return seen


@pytest.fixture
def sign_in_page(page, signed_in, live_server, settings):
    """sign_in_page(user) signs `page` in as `user`, skipping the forms."""

    def sign_in(user):
        # A page still loading would fetch its chart with the next person's cookie, and be refused.
        page.wait_for_load_state()
        page.goto("about:blank")
        name = settings.SESSION_COOKIE_NAME
        page.context.add_cookies([{"name": name, "value": signed_in(user).cookies[name].value, "url": live_server.url}])
        return page

    return sign_in
