"""Whatever is sent, the answer is JSON that names the cause. The test client raises on any 500."""

import base64

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from disputes.api import bodies, filters
from disputes.models import Complaint

AWKWARD = ["a\0b", "\ud800", "x" * 30_000, 10**30, 1e308, True, None, {"a": 1}, [["a"]], ["\0"], ["\ud800"], [None]]
TIMES = [
    "0001-01-01T00:00:00+23:59",
    "9999-12-31T23:59:59-23:59",
    "2024-02-30T10:00:00Z",
    "2016-12-31T23:59:60Z",
    "2024-03-05T10:00:00+99:00",
    "2024-03-05T10:00:00",
    "2024-03-05",
]


def test_an_awkward_value_in_any_field_of_a_complaint_is_refused_by_field(api, body):
    for field in bodies.NewComplaintSerializer().fields:
        for value in AWKWARD:
            response = api.post("complaints/", body | {field: value})
            # A whole number is taken as its digits where text is wanted.
            if not (value == 10**30 and field in ("name", "description", "server")):
                assert (response.status_code, list(response.json()["fields"])) == (400, [field]), (field, value)


def test_an_awkward_value_in_a_later_step_is_refused(api, settled):
    steps = {"messages": "text", "appeal": "text", "withdraw": "reason", "answer-offer": "offer"}
    paths = {f"complaints/{settled.reference}/{step}/": field for step, field in steps.items()}
    for path, field in (paths | {"entries/1/confirm/": "note"}).items():
        for value in AWKWARD:
            if value != 10**30 or field == "offer":
                assert field in api.post(path, {field: value}).json()["fields"], (path, value)


def test_an_extreme_or_zoneless_time_is_refused(api, body):
    for time in [*TIMES, "1900-01-01T00:00:00+23:59", "2999-12-31T23:59:59-23:59"]:
        assert list(api.post("complaints/", body | {"occurred_at": time}).json()["fields"]) == ["occurred_at"], time
    for time in TIMES:
        assert list(api.get("complaints/", lodged_from=time).json()["fields"]) == ["lodged_from"], time


def test_a_body_that_is_no_json_object_is_refused(api):
    texts = ["{", "[]", "null", b"\xff", "[" * 200_000, '{"a": ' + "9" * 5000 + "}", " " * 2**20 + "{}"]
    assert [api.post("complaints/", text).json()["code"] for text in texts] == ["parse_error"] * len(texts)
    assert list(api.post("complaints/", {"\ud800": 1}).json()["fields"]) == ["\ud800"]
    assert api.http.post("/api/v1/complaints/", "a", content_type="text/plain").status_code == 415
    assert api.http.post("/api/v1/complaints/", "a", content_type="multipart/form-data").status_code == 400
    assert api.upload("complaints/", {"tickets": ["1"] * 2000}).json()["code"] == "parse_error"


def test_too_many_or_too_large_attachments_are_refused(api, body):
    for contents in ([b"a"] * 11, [b"a" * (20 * 2**20 + 1)], [b""]):
        files = [SimpleUploadedFile("a.txt", each) for each in contents]
        assert list(api.upload("complaints/", body | {"attachments": files}).json()["fields"]) == ["attachments"]
    assert not Complaint.objects.exists()


@pytest.mark.parametrize(
    ("path", "filterset"),
    [
        ("complaints/", filters.ComplaintFilter),
        ("letters/", filters.LetterFilter),
        ("remedies/", filters.RemedyFilter),
        ("entries/", filters.EntryFilter),
        ("imports/", filters.ImportFilter),
    ],
)
def test_awkward_filters_cursors_and_ids_are_refused(api, path, filterset):
    for name in filterset.base_filters:
        assert list(api.get(path, **{name: "a\0"}).json()["fields"]) == [name]
    for cursor in (b"p=a", b"p=%00", b"p=" + b"9" * 30, b"o=-1", b"\xff"):
        assert api.get(path, cursor=base64.b64encode(cursor).decode()).status_code == 404
    assert api.get(path, page_size=10**30).status_code == 200
    for name in ("9" * 18, "9" * 30, "9" * 5000, "-1", "%00", "%ED%A0%80"):
        assert api.get(f"{path}{name}/").json()["code"] == "not_found"


def test_an_awkward_option_of_an_import_is_refused(scene, api):
    extremes = ["0001-01-01", "9999-12-31", "9999-12-31T23:59:59-12:00", "9" * 100]
    wrong = dict.fromkeys(("covers_from", "covers_until"), extremes) | {"digits": ["-1", "9" * 30]}
    for name in bodies.NewImportSerializer().fields.keys() - {"file"}:
        for value in ["a\0", "x" * 101, *wrong.get(name, ())]:
            response = api.upload("imports/", {"file": SimpleUploadedFile("a.csv", b"a"), name: value})
            assert response.status_code == 400, (name, value)


def test_a_post_without_the_last_slash_is_not_turned_into_a_get(api, body):
    response = api.post("complaints", body)
    assert (response.status_code, response.json()["code"]) == (404, "not_found")


def test_odd_but_allowed_values_are_lodged_investigated_and_read_back(scene, api, body):
    scene.spike()
    text = "Ж 中 ع \U0001f4b8 \u202e \x01 \ufffe %s {0} <b> =1+1"
    for place, kind in enumerate(bodies.KINDS):
        time = "1990-01-02T00:00:00.000001+23:59" if place % 2 else body["occurred_at"]
        odd = {"kind": kind, "name": text, "description": text, "relies_on": "%s", "claims": bodies.CLAIMS}
        odd |= {"tickets": ["9" * 64, "٣", "../a"], "occurred_at": time, "channel": bodies.CHANNELS[place % 4]}
        assert api.post("complaints/", body | odd).status_code == 201, kind
    scene.work()
    assert {(each["state"], each["description"]) for each in api.rows("complaints/")} == {("in_review", text)}
    assert set(Complaint.objects.values_list("investigation_error", flat=True)) == {""}
