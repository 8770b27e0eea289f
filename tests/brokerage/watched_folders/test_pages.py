import pytest
from django.urls import reverse

from brokerage.models import Import, WatchedFolder


@pytest.fixture
def press(django_capture_on_commit_callbacks):
    def press_button(http, file, step, **changes):
        seen = http.get(file.get_absolute_url()).context["reasons_seen"]
        with django_capture_on_commit_callbacks(execute=True):
            address = reverse("admin:brokerage_watchedfile_act", args=[file.pk])
            return http.post(address, {"step": step, "seen": seen} | changes)

    return press_button


def test_a_failed_file_goes_from_the_home_page_into_the_evidence(unwatched, as_officer, as_senior_officer, press):
    inbox = unwatched.watch()
    inbox.put("<b>.csv", inbox.ticks(1))
    inbox.settle()
    (notice,) = (home := as_officer.get(reverse("admin:index"))).context["notices"]
    assert "1 watched file could not be imported." in home.text
    listed = as_officer.get(notice.url).text
    assert "--symbol" in listed
    assert "<b>.csv" not in listed
    kept = as_officer.get(reverse("admin:brokerage_watchedfile_copy", args=[inbox.file().pk]))
    assert kept.getvalue().decode() == inbox.ticks(1)

    form = {"is_on": "on", "quiet_minutes": 5, "warn_after_days": 0, "symbol": "EURUSD", "digits": 5}
    address = inbox.folder.get_absolute_url()
    assert "Mars" in as_senior_officer.post(address, form | {"time_zone": "Mars"}).context["errors"].as_text()
    not_for_pages = {"path": "/made-up", "pattern": "x", "with_subfolders": "on", "patterns": "/made-up.toml"}
    as_senior_officer.post(address, form | {"time_zone": "UTC"} | not_for_pages)
    folder = WatchedFolder.objects.get()
    assert (folder.path, folder.pattern, folder.with_subfolders) == (str(inbox.path), "*", False)
    assert folder.options == {"symbol": "EURUSD", "digits": 5, "time_zone": "UTC"}
    press(as_officer, inbox.file(), "try_again")
    assert inbox.file().source == Import.objects.get(status="active")


def test_an_officer_confirms_what_was_shown_and_only_a_senior_accepts_for_good(
    unwatched, as_officer, as_senior_officer, press
):
    inbox = unwatched.watch()
    for day in (4, 5, 6):
        inbox.put(f"{day}.log", inbox.log(day))
    inbox.settle()
    first, second, third = inbox.folder.files.order_by("pk")
    press(as_officer, first, "confirm", seen="other doubts")
    assert press(as_officer, first, "accept").status_code == 403
    assert not Import.objects.exists()
    press(as_officer, first, "confirm")
    press(as_officer, second, "set_aside")
    assert [state for _, state in inbox.states()] == ["imported", "set_aside", "held"]
    press(as_senior_officer, third, "accept")
    assert [state for _, state in inbox.states()] == ["imported", "set_aside", "imported"]


def test_a_missing_folder_shows_on_the_home_page_in_the_list_and_on_its_own(inbox, as_auditor):
    inbox.path.rmdir()
    inbox.look()
    pages = [reverse("admin:index"), reverse("admin:brokerage_watchedfolder_changelist")]
    for page in (*pages, inbox.folder.get_absolute_url()):
        assert "The folder is missing." in as_auditor.get(page).text
