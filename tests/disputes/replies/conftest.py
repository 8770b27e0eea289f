from tests.disputes.admin.conftest import desk, other_desk, send_mail, visit  # noqa: F401
