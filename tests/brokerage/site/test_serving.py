import json
from threading import Event, Semaphore

import pytest
from celery import shared_task
from celery.schedules import crontab
from django.core.mail import send_mail
from django.utils import timezone

from brokerage.operations.schedule import start_schedule


def test_the_embedded_server_serves_over_plain_http_and_stops_cleanly(install, free_port):
    site, url = install(), f"http://127.0.0.1:{free_port}"
    site.output("migrate")
    server = site.start("serve", f"--port={free_port}", until_answering=url)
    assert site.http.get(f"{url}/health/").json()["status"] == "ok"
    assert "Sign in" in site.http.get(f"{url}/accounts/login/").text
    assert site.http.get(f"{url}/static/tickcourt.css").headers["Content-Type"].startswith("text/css")
    assert "Choose another with --port" in site.run("serve", f"--port={free_port}").stderr
    server.terminate()
    assert server.wait(60) == 0


def test_one_command_starts_the_three_processes_and_they_log_json(broker, install, free_port):
    site, url = install(), f"http://127.0.0.1:{free_port}"
    site.output("migrate")
    arguments = ["start", f"--bind=127.0.0.1:{free_port}", "--web-workers=1", "--concurrency=1"]
    server = site.start(*arguments, until_answering=url, DUE_WORK_SECONDS="1", **broker)
    assert site.http.get(f"{url}/health/").json()["broker"] == "ok"
    site.wait_until(lambda: "succeeded" in site.log.read_text())
    records = [json.loads(line) for line in site.log.read_text().splitlines()]
    assert {"gunicorn.error", "celery.beat", "celery.app.trace"} <= {record["logger"] for record in records}
    server.terminate()
    server.wait(60)
    assert not site.answers(url)


@pytest.mark.django_db
def test_health_names_the_failing_parts_and_no_secret(client, settings, free_port):
    settings.CELERY_BROKER_URL = f"redis://:hush@127.0.0.1:{free_port}/0"
    settings.DATA_DIR = settings.DATA_DIR / "unmounted"
    answer = client.get("/health/")
    assert answer.status_code == 503
    assert answer.json() == {
        "status": "failing",
        "database": "ok",
        "broker": "failing",
        "data_folder": "failing",
        "urgent_work": "ok",
        "overdue": [],
    }


runs = Semaphore(0)
nightly_runs = []


@shared_task
def stumble():
    runs.release()
    raise RuntimeError("made-up fault")


@shared_task
def nightly():
    nightly_runs.append(1)


def test_the_schedule_goes_on_after_a_failure_and_waits_for_a_set_hour(settings):
    settings.CELERY_BEAT_SCHEDULE = {
        "often": {"task": f"{__name__}.stumble", "schedule": 0.01},
        "nightly": {"task": f"{__name__}.nightly", "schedule": crontab(hour=(timezone.now().hour + 12) % 24, minute=0)},
    }
    stop = Event()
    threads = start_schedule(stop)
    ran = [runs.acquire(timeout=30) for _ in range(3)]
    stop.set()
    for thread in threads:
        thread.join()
    assert all(ran)
    assert nightly_runs == []


def test_with_no_mail_server_each_mail_is_a_file(settings, data_dir):
    settings.EMAIL_BACKEND = "brokerage.operations.mail_files.EmailBackend"
    for _ in range(2):
        send_mail("../Your complaint", "Received.", None, ["ana@example.com"])
    files = list((data_dir / "mail").iterdir())
    assert [path.suffix for path in files] == [".eml", ".eml"]
    assert "To: ana@example.com" in files[0].read_text()
