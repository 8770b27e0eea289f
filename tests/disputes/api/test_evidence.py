from django.core.files.uploadedfile import SimpleUploadedFile

from brokerage.models import Import

TICKS = b"time,bid,ask\n2024-03-05 10:00:00,1.10000,1.10010\n2024-03-05 10:00:01,1.10002,1.10012\n"


def push(api, content=TICKS, *, key=None, **options):
    fields = {"file": SimpleUploadedFile("ticks.csv", content), "symbol": "EURUSD", "time_zone": "UTC"}
    return api.upload("imports/", fields | options, key=key)


def test_a_file_waits_at_its_preview_until_it_is_confirmed(scene, api):
    response = push(api)
    path = f"imports/{response.json()['id']}/"
    assert (response.status_code, response.json()["status"]) == (202, "received")
    scene.work()
    preview = api.get(f"{path}preview/").json()
    assert (preview["status"], preview["files"][0]["rows"]) == ("previewed", 2)
    assert preview["files"][0]["first_bid"] == "1.10000"
    assert [api.post(f"{path}confirm/").status_code for _ in range(2)] == [202, 202]
    scene.work()
    assert (api.get(path).json()["status"], api.get(path).json()["rows_read"]) == ("active", 2)


def test_a_file_can_be_confirmed_as_it_is_sent_and_sending_it_again_adds_nothing(scene, api):
    first = push(api, confirm="true").json()
    scene.work()
    again = push(api, confirm="true").json()
    assert (again["id"], again["status"], Import.objects.count()) == (first["id"], "active", 1)


def test_an_unreadable_file_is_refused_with_its_cause_and_cannot_be_confirmed(scene, api):
    pk = push(api, b"\x00\x01 not evidence", key="k", confirm="true").json()["id"]
    scene.work()
    again = push(api, b"\x00\x01 not evidence", key="k", confirm="true").json()
    assert (again["id"], again["status"]) == (pk, "refused")
    assert "ticks.csv" in again["error"]
    assert api.post(f"imports/{pk}/confirm/").status_code == 409
    assert push(api, key="k").status_code == 409


def test_a_wrong_option_stores_nothing_and_leaves_the_key_free(scene, api):
    response = push(api, key="k", time_zone="Mars")
    assert (response.status_code, Import.objects.count()) == (400, 0)
    assert "unknown time zone 'Mars'" in response.json()["detail"]
    assert push(api, key="k").status_code == 202


def test_a_caller_cannot_name_files_on_the_server(scene, api):
    assert list(push(api, patterns="mine.toml").json()["fields"]) == ["patterns"]
