"""Tasks that outlast the broker's patience, on a private Redis and a private RabbitMQ with short timeouts."""

import os
import time

import pytest

from benchmarks import brokers

pytestmark = pytest.mark.skipif(not os.environ.get("TEST_BROKER_TIMEOUTS"), reason="set TEST_BROKER_TIMEOUTS=1")
TIMEOUT = 6
NEVER = 3600
LINGER = "from tests.brokerage.site.slow_tasks import linger; import brokerage.site.celery; "


@pytest.fixture(scope="module")
def rabbitmq(tmp_path_factory):
    if not brokers.program("rabbitmq"):
        pytest.skip("rabbitmq-server is not installed")
    with brokers.rabbitmq(tmp_path_factory.mktemp("rabbitmq"), consumer_timeout=TIMEOUT) as url:
        yield url


@pytest.fixture
def redis(tmp_path):
    if not brokers.program("redis"):
        pytest.skip("redis-server is not installed")
    with brokers.redis(tmp_path) as url:
        yield url


@pytest.fixture
def linger(install, request):
    """Starts the workers, and queues tasks that last until they are let go."""

    def start(url, names, *, concurrency, acknowledge_seconds):
        site = install()
        site.output("migrate")
        site.environment |= {
            "DJANGO_SETTINGS_MODULE": "tests.brokerage.site.slow_tasks",
            "CELERY_BROKER_URL": url,
            "CELERY_QUEUE": request.node.name,
            "ACKNOWLEDGE_SECONDS": str(acknowledge_seconds),
            "VISIBILITY_TIMEOUT": str(TIMEOUT),
        }
        workers = site.start_workers(f"--concurrency={concurrency}")
        site.shell(f"{LINGER}[linger.delay(name) for name in {names!r}]")
        site.wait_until(lambda: started(site))
        return site, workers

    return start


def started(site):
    path = site.data_dir / "started"
    return path.read_text().split() if path.exists() else []


def let_go_and_drain(site):
    (site.data_dir / "let-go").touch()
    site.shell(f"{LINGER}linger.delay('last')")
    site.wait_until(lambda: "last" in started(site))


def test_rabbitmq_ends_a_worker_that_never_acknowledges(rabbitmq, linger):
    site, workers = linger(rabbitmq, ["long"], concurrency=1, acknowledge_seconds=NEVER)
    site.wait_until(lambda: "PRECONDITION_FAILED" in site.log.read_text())
    (site.data_dir / "let-go").touch()
    assert workers.process.wait(60) != 0


def test_on_rabbitmq_a_long_task_and_those_behind_it_run_once(rabbitmq, linger):
    site, workers = linger(rabbitmq, ["long", "second", "third"], concurrency=1, acknowledge_seconds=2)
    time.sleep(3 * TIMEOUT)
    let_go_and_drain(site)
    assert started(site) == ["long", "second", "third", "last"]
    assert "PRECONDITION_FAILED" not in site.log.read_text()
    assert workers.is_running()


def test_redis_delivers_again_what_is_never_acknowledged(redis, linger):
    site, _ = linger(redis, ["long"], concurrency=2, acknowledge_seconds=NEVER)
    site.wait_until(lambda: len(started(site)) > 1)
    assert started(site) == ["long", "long"]


def test_on_redis_a_long_task_and_those_behind_it_run_once(redis, linger):
    site, _ = linger(redis, ["long", "second", "third"], concurrency=1, acknowledge_seconds=2)
    time.sleep(3 * TIMEOUT)
    let_go_and_drain(site)
    assert started(site) == ["long", "second", "third", "last"]
