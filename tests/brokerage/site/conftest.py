"""Installations that the tests run as an operator would: by command, in processes of their own."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from urllib.parse import urlsplit
from uuid import uuid4

import psycopg
import pytest
import requests
from django.conf import settings
from kombu import Connection, Exchange, Queue

from benchmarks.drill.services import Process


class Installation:
    def __init__(self, folder, cleanup, **variables):
        self.data_dir, self.cleanup = folder / "data", cleanup
        self.log = folder / "log"
        self.environment = {**os.environ, "DATA_DIR": str(self.data_dir), "DATABASE_URL": "", **variables}
        self.environment["DJANGO_SETTINGS_MODULE"] = "brokerage.site.settings"
        self.command = [sys.executable, str(settings.PROJECT_DIR / "manage.py")]
        self.http = requests.Session()
        self.http.trust_env = False

    def run(self, *arguments, **variables):
        command = [*self.command, *map(str, arguments)]
        return subprocess.run(command, env=self.environment | variables, capture_output=True, text=True, timeout=300)

    def output(self, *arguments, **variables):
        done = self.run(*arguments, **variables)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def start(self, *arguments, until_answering, **variables):
        log = self.cleanup.enter_context(self.log.open("w"))
        process = subprocess.Popen(
            [*self.command, *arguments], env=self.environment | variables, stdout=log, stderr=log
        )
        self.cleanup.enter_context(process)
        self.cleanup.callback(process.terminate)
        self.wait_until(lambda: process.poll() is not None or self.answers(until_answering))
        assert process.poll() is None, self.log.read_text()
        return process

    def work(self, *arguments, **variables):
        """`python -m ...` in the background, with a process group of its own."""
        command = [sys.executable, "-m", *arguments]
        return self.cleanup.enter_context(Process(command, self.log, **self.environment | variables))

    def start_workers(self, *arguments, **variables):
        workers = self.work("brokerage.site", "start", "--only", "worker", *arguments, **variables)
        # It stops its workers itself, which a kill would not.
        self.cleanup.callback(workers.process.wait, 60)
        self.cleanup.callback(workers.process.terminate)
        return workers

    def shell(self, code, **variables):
        return self.output("shell", "--no-imports", "--command", code, **variables)

    def answers(self, url):
        try:
            return self.http.get(url, timeout=60) is not None
        except requests.ConnectionError:
            return False

    def wait_until(self, condition):
        deadline = time.monotonic() + 180
        while time.monotonic() < deadline:
            if condition():
                return
            time.sleep(0.1)
        pytest.fail(self.log.read_text())


@pytest.fixture
def install(tmp_path_factory):
    """install() is a new, unmigrated installation, with a PostgreSQL database of its own if the suite has one."""
    with ExitStack() as cleanup:

        def make():
            variables = {}
            if settings.DATABASES["default"]["ENGINE"].endswith("postgresql"):
                url, name = urlsplit(settings.DATABASE_URL), f"tickcourt_{uuid4().hex}"
                server = cleanup.enter_context(
                    psycopg.connect(url._replace(path="/postgres").geturl(), autocommit=True)
                )
                server.execute(f"CREATE DATABASE {name}")
                cleanup.callback(server.execute, f"DROP DATABASE {name} WITH (FORCE)")
                variables["DATABASE_URL"] = url._replace(path=f"/{name}").geturl()
            return Installation(tmp_path_factory.mktemp("installation"), cleanup, **variables)

        yield make


@pytest.fixture
def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@pytest.fixture
def broker(settings):
    """The variables that put an installation on queues of its own."""
    if not (url := os.environ.get("TEST_BROKER_URL")):
        pytest.skip("set TEST_BROKER_URL to a Redis or RabbitMQ")
    name = f"tickcourt-test-{uuid4().hex}"
    yield {"CELERY_BROKER_URL": url, "CELERY_QUEUE": name}
    with Connection(url) as connection:
        for each in (
            each.replace(settings.CELERY_TASK_DEFAULT_QUEUE, name, 1) for each in settings.LANE_QUEUES.values()
        ):
            queue = Queue(each, Exchange(each), each, channel=connection.default_channel)
            queue.declare()
            queue.delete()
            queue.exchange.delete()
