"""A Redis or a RabbitMQ of one's own: on loopback, with its own ports and folder, and gone afterwards."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from kombu import Connection

from benchmarks.drill.services import Process, free_port

# Debian's command on the PATH is a wrapper, for the machine's own node and its user.
_DEBIANS_RABBITMQ = "/usr/lib/rabbitmq/bin"
_START_SECONDS = 120


def program(broker: str) -> str | None:
    return shutil.which(f"{broker}-server", path=os.pathsep.join([_DEBIANS_RABBITMQ, os.environ.get("PATH", "")]))


@contextmanager
def redis(folder: Path) -> Iterator[str]:
    """Gives its URL."""
    port = free_port()
    command = [_required("redis"), "--bind", "127.0.0.1", "--port", str(port), "--save", "", "--dir", str(folder)]
    with Process(command, folder / "redis.log") as server:
        yield _once_answering(f"redis://127.0.0.1:{port}/0", server)


@contextmanager
def rabbitmq(folder: Path, *, consumer_timeout: float | None = None) -> Iterator[str]:
    """Gives its URL. It has its own port mapper too, so that it meets no other Erlang node."""
    command, home, port, mapper_port = [_required("rabbitmq")], folder / "rabbitmq", free_port(), free_port()
    home.mkdir()
    options = ['{tcp_listeners, [{"127.0.0.1", ' + str(port) + "}]}"]
    if consumer_timeout:
        # The timeout is looked at once a tick, which is a minute by default.
        options += [f"{{consumer_timeout, {round(consumer_timeout * 1000)}}}", "{channel_tick_interval, 500}"]
    (home / "advanced.config").write_text(f"[{{rabbit, [{', '.join(options)}]}}].\n")
    (home / "rabbitmq.conf").touch()
    (home / "env.conf").touch()
    variables = {
        "HOME": str(home),
        "ERL_EPMD_ADDRESS": "127.0.0.1",
        "ERL_EPMD_PORT": str(mapper_port),
        "RABBITMQ_NODENAME": f"tickcourt{port}@localhost",
        "RABBITMQ_DIST_PORT": str(free_port()),
        "RABBITMQ_CONF_ENV_FILE": str(home / "env.conf"),
        "RABBITMQ_CONFIG_FILE": str(home / "rabbitmq.conf"),
        "RABBITMQ_ADVANCED_CONFIG_FILE": str(home / "advanced.config"),
        "RABBITMQ_ENABLED_PLUGINS_FILE": str(home / "plugins"),
        "RABBITMQ_MNESIA_BASE": str(home / "data"),
        "RABBITMQ_LOG_BASE": str(home),
        "RABBITMQ_LOGS": "-",
        "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}",
    }
    with ExitStack() as stack:
        stack.enter_context(Process(["epmd"], folder / "epmd.log", **variables))
        server = stack.enter_context(Process(command, folder / "rabbitmq.log", **variables))
        yield _once_answering(f"amqp://guest:guest@127.0.0.1:{port}//", server)


def _required(broker: str) -> str:
    if not (path := program(broker)):
        raise SystemExit(f"The program {broker}-server is not installed.")
    return path


def _once_answering(url: str, server: Process) -> str:
    deadline = time.monotonic() + _START_SECONDS
    while server.is_running() and time.monotonic() < deadline:
        with Connection(url) as connection:
            try:
                connection.connect()
                return url
            except connection.connection_errors:
                time.sleep(0.2)
    raise SystemExit(f"{server.command[0]} did not start:\n{server.log.read_text()[-2000:]}")
