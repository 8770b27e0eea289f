"""Each route's cap for each kind of visitor. The length is only announced: a refusal must not need the body."""

import re

import pytest
from django.test import Client
from django.urls import reverse

from disputes.large_bodies import ROUTES
from tests import route_table as table
from tests.route_world import routes
from tests.test_routes import world  # noqa: F401

MIB = 2**20


def is_too_large(world, visitor, address, length):  # noqa: F811
    http = Client(headers=world.headers.get(visitor))
    http.cookies.load(world.cookies.get(visitor, {}))
    return http.generic("POST", address, CONTENT_LENGTH=str(length)).status_code == 413


def test_only_those_who_may_post_to_a_route_for_files_have_its_large_cap(world):  # noqa: F811
    paths = dict(routes())
    for name, large in ROUTES.items():
        address, allowed = world.address(name, paths[name]), table.rule_for(name).post
        # Whose complaint it is, the view decides.
        allowed |= table.CLIENTS if "owner" in allowed else table.OTHER_TOKEN if "owner's token" in allowed else set()
        assert {each for each in table.VISITORS if not is_too_large(world, each, address, MIB + 1)} == allowed, name
        assert all(is_too_large(world, each, address, large.most_bytes + 1) for each in allowed), name


def test_every_other_route_has_the_small_cap_for_everyone(world):  # noqa: F811
    for name, path in routes():
        if name not in ROUTES:
            visitor = "full token" if name.startswith("api:") else "owner" if "area:" in name else "superuser"
            assert is_too_large(world, visitor, world.address(name, path), MIB + 1), name


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("address", "language", "words"),
    [
        ("/accounts/login/", "en", "This page takes at most 1 MB"),
        ("/accounts/login/", "es", "admite como máximo 1 MB"),
        ("/lodge/1/", "fr", "plus de 1 Mo.*Connectez-vous"),
    ],
)
def test_the_refusal_names_the_cap_in_the_visitors_language(client, address, language, words):
    answer = client.post(address, {"text": "a" * MIB}, headers={"accept-language": language})
    assert (answer.status_code, bool(re.search(words, answer.text))) == (413, True)


@pytest.mark.django_db
def test_the_api_refuses_in_json_and_names_the_missing_token(client):
    answer = client.post(reverse("api:import-list"), {"text": "a" * MIB}).json()
    assert (answer["code"], "1 MiB without a valid token" in answer["detail"]) == ("too_large", True)
