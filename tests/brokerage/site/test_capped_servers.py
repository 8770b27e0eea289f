"""Real waitress and real gunicorn, with what their processes write counted by the kernel."""

import hashlib
import http.client
import json
import re
import socket
import sys
from pathlib import Path

import pytest
from django.conf import settings
from urllib3 import encode_multipart_formdata

MIB = 2**20
PEOPLE = """
from allauth.account.internal.flows.login import record_authentication
from django.http import HttpRequest
from django.test import Client as Browser
from brokerage.access.invitations import add_staff
from brokerage.access.roles import Role
for methods in (["password", "mfa"], ["password"]):
    user, browser, request = add_staff("sam@example.com", role=Role.OFFICER), Browser(), HttpRequest()
    browser.force_login(user)
    request.session = browser.session
    for method in methods:
        record_authentication(request, user, method)
    request.session.save()
    print(request.session.session_key)
"""
CSRF = "c" * 32

pytestmark = pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="needs Linux's count of bytes written")


class Server:
    def __init__(self, site, kind, port):
        self.site, self.port = site, port
        site.output("migrate")
        self.token = {"Authorization": f"Bearer {site.output('add_token', 'Bridge', '--scope=evidence')}"}
        self.officer, self.half_way = (
            {"Cookie": f"sessionid={key}; csrftoken={CSRF}", "X-CSRFToken": CSRF}
            for key in site.output("shell", "--verbosity=0", f"--command={PEOPLE}").split()
        )
        arguments = ["serve", f"--port={port}"]
        if kind == "gunicorn":
            site.command = [sys.executable, "-m", "gunicorn", f"--chdir={settings.PROJECT_DIR}"]
            arguments = ["--config=python:brokerage.site.gunicorn", f"--bind=127.0.0.1:{port}"]
        url = f"http://127.0.0.1:{port}/health/"
        self.pid = site.start(*arguments, until_answering=url, PYTHONDONTWRITEBYTECODE="1").pid

    def written(self):
        workers = Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text().split()
        counts = (Path(f"/proc/{pid}/io").read_text() for pid in [self.pid, *workers])
        return sum(int(re.search(r"wchar: (\d+)", each)[1]) for each in counts)

    def post(self, path, content, headers=None, *, chunked=False):
        """Sends all before it reads, and so fails if the server hangs up early."""
        body, content_type = encode_multipart_formdata({"file": ("notes.bin", content)})
        pieces = (body[start : start + MIB] for start in range(0, len(body), MIB))
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            headers = {"Content-Type": content_type, "Cookie": f"csrftoken={CSRF}", **(headers or {})}
            connection.request("POST", path, pieces if chunked else body, headers)
            answer = connection.getresponse()
            return answer.status, answer.read().decode()
        finally:
            connection.close()

    def status_of(self, ending):
        with socket.create_connection(("127.0.0.1", self.port), timeout=120) as connection:
            connection.sendall(b"POST /accounts/login/ HTTP/1.1\r\nHost: 127.0.0.1\r\n" + ending)
            return int(connection.recv(12).split()[1])

    def originals(self):
        files = (path for path in self.site.data_dir.glob("originals/**/*") if path.is_file())
        return {hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


@pytest.fixture(params=["waitress", "gunicorn"])
def server(request, install, free_port):
    return Server(install(), request.param, free_port)


def test_a_large_body_from_someone_without_the_right_is_refused_and_never_written(server):
    senders = [
        ("/accounts/login/", {}),
        ("/accounts/login/", server.officer),
        ("/no-such-page/", {}),
        ("/lodge/1/", {"Cookie": f"sessionid={'m' * 32}; csrftoken={CSRF}"}),
        ("/admin/brokerage/import/add/", server.half_way),
        ("/api/v1/imports/", {"Authorization": "Bearer tct_made-up"}),
        ("/api/v1/complaints/", server.token),
    ]
    before = server.written()
    for chunked in (False, True):
        for path, headers in senders:
            status, text = server.post(path, bytes(8 * MIB), headers, chunked=chunked)
            assert (status, "too large" in text) == (413, True), (path, chunked)
        assert server.post("/accounts/login/", bytes(MIB - 1000), chunked=chunked)[0] == 403
    assert server.written() - before < MIB / 2

    # The answer does not wait for the body.
    assert server.status_of(b"Content-Length: 104857600\r\n\r\n") == 413
    assert "Traceback" not in server.site.log.read_text()
    assert server.status_of(b"Transfer-Encoding: chunked\r\n\r\nno size\r\n") == 400


def test_large_uploads_arrive_whole_from_those_who_may_send_them(server):
    before = server.written()
    for number, chunked in enumerate((False, True)):
        by_token, by_officer = (bytes([number, each]) * 3 * MIB for each in (0, 1))
        status, text = server.post("/api/v1/imports/", by_token, server.token, chunked=chunked)
        assert (status, json.loads(text)["sha256"]) == (202, hashlib.sha256(by_token).hexdigest())
        assert server.post("/admin/brokerage/import/add/", by_officer, server.officer, chunked=chunked)[0] == 302
        assert hashlib.sha256(by_officer).hexdigest() in server.originals()
    # So the count can see an upload.
    assert server.written() - before > 24 * MIB
    assert [path for path in server.site.data_dir.rglob("*") if path.stat().st_mode & 0o077] == []
