import re
import time

import pytest
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value


@pytest.fixture
def code_for():
    """What an authenticator app shows now."""
    return lambda secret: format_hotp_value(hotp_value(secret, int(time.time()) // 30))


@pytest.fixture
def set_password():
    """Follow the password link in `text`, and return the answer to the form."""

    def follow(http, text, password):
        form = http.get(re.search(r"http://\S+", text)[0])
        return http.post(form.url, {"password1": password, "password2": password})

    return follow
