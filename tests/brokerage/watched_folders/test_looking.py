import gzip
import os
import shutil
from datetime import date, timedelta
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from brokerage.evidence import importing
from brokerage.evidence.quote_base import load_quotes
from brokerage.evidence.withdrawal import withdraw
from brokerage.models import Client, Import, LogEvent, Server, WatchedFile, WatchedFolder
from brokerage.tasks import look_in_folders
from brokerage.watched_folders import copies, looking, steps
from brokerage.watched_folders.attention import needing_attention
from brokerage.watched_folders.lease import Lease


class Killed(BaseException):
    pass


def bids(day=5):
    return (load_quotes("EURUSD", [date(2024, 3, day)], digits=5).ticks.bids - 110000).tolist()


def notices(inbox):
    return " ".join(notice.text for notice in needing_attention(inbox.now))


def test_a_file_is_taken_once_with_the_folders_options_and_left_as_it_was(unwatched, data_dir):
    inbox = unwatched.watch("--symbol", "EURUSD", "--digits", "5", "--time-zone", "UTC+12", "--pattern", "*.CSV")
    before = (path := inbox.put("a.csv", inbox.ticks(1, 2))).stat()
    inbox.put("readme.txt", "Not wanted\n")
    assert inbox.settle() == inbox.settle() == [("a.csv", "imported")]
    assert (bids(day=4), Import.objects.get().name, notices(inbox)) == ([1, 2], "a.csv", "")
    assert (path.stat().st_ctime_ns, len(list(inbox.path.iterdir()))) == (before.st_ctime_ns, 2)
    assert not list(data_dir.glob("watched/*"))


def test_a_growing_file_waits_however_old_its_own_time_is(inbox):
    for minutes in ([1], [1, 2], [1, 2, 3]):
        os.utime(inbox.put("a.csv", inbox.ticks(*minutes)), (0, 0))
        assert inbox.look(60) == []
    assert inbox.look(9) == []
    inbox.look(1)
    assert (inbox.states(), bids()) == ([("a.csv", "imported")], [1, 2, 3])


@pytest.mark.parametrize("name", ["20240308.csv", "ticks_2024-03-01_2024-03-08.csv", "2024/03/08/a.csv"])
def test_todays_file_waits_for_the_servers_midnight(unwatched, name):
    Server.objects.create(name="Main", time_zone="UTC+2")
    inbox = unwatched.watch("--symbol", "EURUSD", "--digits", "5", "--time-zone", "", "--subfolders")
    inbox.put(name, inbox.ticks(1))
    inbox.look()
    assert inbox.look(10 * 60 + 5) == []
    assert "2024-03-08, which is not over" in inbox.file().cause
    assert [file.state for file in inbox.look(6)] == ["imported"]


def test_unfinished_names_are_passed_over_until_they_are_renamed(inbox):
    for name in (".a.csv.Xy12", "b.csv.part", "b.csv", "c.TMP", "~$d.xlsx", "sub/e.csv"):
        inbox.put(name, inbox.ticks(1))
    assert inbox.settle() == [("b.csv", "waiting")]
    (inbox.path / ".a.csv.Xy12").rename(inbox.path / "a.csv")
    (inbox.path / "b.csv").unlink()
    assert inbox.settle() == [("a.csv", "imported")]


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz"])
def test_a_stalled_copy_is_not_imported_and_needs_nobody_once_it_is_whole(inbox, name):
    whole = inbox.ticks(1, 2, 3).encode()
    whole = gzip.compress(whole) if name.endswith("gz") else whole
    inbox.put(name, whole[:-2])
    assert inbox.settle() == [(name, "failed" if name.endswith("gz") else "held")]
    assert not Import.objects.exists()
    inbox.put(name, whole)
    assert (inbox.settle(), bids(), notices(inbox)) == ([(name, "set_aside"), (name, "imported")], [1, 2, 3], "")


@pytest.mark.parametrize(("padding", "state"), [(b"", "imported"), (b"\0" * 100, "held")])
def test_utf_16_ends_its_line_but_reserved_room_does_not(inbox, padding, state):
    inbox.put("a.csv", inbox.ticks(1).encode("utf-16") + padding)
    assert inbox.settle() == [("a.csv", state)]


def test_a_file_that_changes_while_it_is_copied_waits_again(inbox, monkeypatch):
    inbox.put("a.csv", inbox.ticks(1))
    with monkeypatch.context() as patch:
        patch.setattr(Lease, "keep_alive", lambda *_: inbox.put("a.csv", inbox.ticks(1, 2)))
        assert (inbox.settle(), bids()) == ([("a.csv", "waiting")], [])
    assert (inbox.settle(), bids()) == ([("a.csv", "imported")], [1, 2])


def test_a_file_may_grow_or_move_on_to_another_day_but_a_rewritten_one_is_held(inbox):
    for text in (inbox.ticks(1), inbox.ticks(1, 2), inbox.ticks(7, day=6)):
        inbox.put("a.csv", text)
        assert inbox.settle()[-1] == ("a.csv", "imported")
    inbox.put("a.csv", inbox.ticks(6, 7, day=6))
    assert (inbox.settle()[-1], bids(), bids(day=6)) == (("a.csv", "held"), [1, 2], [7])
    assert f"rewritten since import {Import.objects.first().pk}" in inbox.file().objections[0]


def test_a_file_that_was_taken_within_a_line_is_held_when_it_goes_on(inbox, officer):
    inbox.put("a.csv", inbox.ticks(1, 2)[:-1])
    inbox.settle()
    steps.confirm(inbox.file(), officer)
    inbox.look()
    inbox.put("a.csv", inbox.ticks(1, 2, 3))
    assert inbox.settle() == [("a.csv", "imported"), ("a.csv", "held")]
    assert "broke off within a line" in inbox.file().objections[0]


def test_the_same_content_counts_once_under_any_name_or_time(inbox):
    path = inbox.put("a.csv", inbox.ticks(1))
    inbox.settle()
    shutil.copy(path, inbox.path / "b.csv")
    os.utime(path, (0, 0))
    assert inbox.settle() == [("a.csv", "imported"), ("b.csv", "repeated")]
    assert (inbox.file().source, inbox.look(10)) == (Import.objects.get(), [])


def test_a_withdrawn_import_comes_back_in_no_guise_unless_an_officer_says_so(inbox, officer):
    path = inbox.put("a.csv", inbox.ticks(1, 2))
    inbox.settle()
    withdraw(Import.objects.get(), reason="Wrong")
    os.utime(path, (0, 0))
    assert inbox.settle() == [("a.csv", "imported")]
    inbox.put("copy.csv", inbox.ticks(1, 2))
    inbox.put("packed.gz", gzip.compress(path.read_bytes()))
    inbox.put("a.csv", inbox.ticks(1, 2, 3))
    inbox.put("z.csv", inbox.ticks(4, day=6))
    assert ([state for _, state in inbox.settle()], bids()) == (["imported", "held", "held", "held", "imported"], [])

    first = inbox.folder.files.order_by("pk")[0]
    steps.try_again(WatchedFile.objects.filter(pk=first.pk))
    (held,) = inbox.look()
    assert (held.state, steps.confirm(held, officer)) == ("held", True)
    assert (inbox.look()[0].source.received_by, bids()) == (officer, [1, 2])


def test_a_failed_file_is_kept_past_its_overwriting_and_tried_again_with_new_options(unwatched):
    inbox = unwatched.watch()
    inbox.put("a.csv", inbox.ticks(1))
    inbox.settle()
    inbox.put("a.csv", inbox.ticks(2, day=6))
    assert inbox.settle() == [("a.csv", "failed")] * 2
    assert "--symbol" in inbox.file().cause
    assert (notices(inbox), inbox.look(10)) == ("2 watched files could not be imported.", [])
    (inbox.path / "a.csv").unlink()
    inbox.watch("--symbol", "EURUSD", "--digits", "5")
    steps.try_again(WatchedFile.objects.all())
    inbox.look()
    assert (bids(), bids(day=6), notices(inbox)) == ([1], [2], "")


def test_a_doubt_holds_files_until_the_folder_accepts_it(unwatched):
    inbox = unwatched.watch()
    for day in (5, 6):
        inbox.put(f"{day}.log", inbox.log(day))
    assert (inbox.settle(), LogEvent.objects.count()) == ([("5.log", "held"), ("6.log", "held")], 0)
    assert "whole server's log" in inbox.file().doubts[0]
    assert steps.accept_doubts(inbox.folder, inbox.file().doubts) == 2
    inbox.put("7.log", inbox.log(7))
    inbox.put("8.log", inbox.log(8)[:-3])
    assert [state for _, state in inbox.settle()] == ["imported", "imported", "imported", "held"]


def test_even_a_folder_that_imports_doubtful_files_holds_tables_and_cut_lines(unwatched):
    inbox = unwatched.watch("--import-doubtful")
    inbox.put("5.log", inbox.log())
    inbox.put("6.log", inbox.log(6)[:-3])
    inbox.put("clients.csv", "name,email\nA Client,a@example.com\n")
    assert inbox.settle() == [("5.log", "imported"), ("6.log", "held"), ("clients.csv", "held")]
    assert not Client.objects.exists()


def test_a_confirmation_does_not_cover_what_came_up_after_it(unwatched, officer):
    inbox = unwatched.watch()
    path = inbox.put("5.log", inbox.log())
    inbox.settle()
    steps.confirm(inbox.file(), officer)
    withdraw(importing.import_path(path, {"time_zone": "UTC"}).source, reason="Wrong")
    assert [file.state for file in inbox.look()] == ["held"]


def test_links_pipes_and_empty_files_are_not_read_and_any_name_will_do(unwatched, tmp_path):
    inbox = unwatched.watch("--symbol", "EURUSD", "--digits", "5", "--subfolders")
    (outside := tmp_path / "outside").mkdir()
    (outside / "x.csv").write_text(inbox.ticks(9))
    (inbox.path / "a.csv").symlink_to(outside / "x.csv")
    (inbox.path / "b").symlink_to(outside)
    os.mkfifo(inbox.path / "c.csv")
    inbox.put("d.csv", "")
    inbox.put(os.fsdecode(b"sub/\xff\x1b.csv"), inbox.ticks(1))
    assert ([state for _, state in inbox.settle()], bids()) == (["set_aside"] * 4 + ["imported"], [1])
    steps.try_again(WatchedFile.objects.all())
    assert ([file.state for file in inbox.look()], bids()) == (["failed"] * 2, [1])


def test_a_subfolder_swapped_for_a_link_after_the_listing_is_not_followed(unwatched, tmp_path, monkeypatch):
    inbox, list_folder = unwatched.watch("--symbol", "EURUSD", "--digits", "5", "--subfolders"), looking.list_folder
    inbox.put("sub/a.csv", inbox.ticks(1))
    inbox.look()

    def list_then_swap(folder):
        listing = list_folder(folder)
        (inbox.path / "sub").symlink_to((inbox.path / "sub").rename(tmp_path / "outside"))
        return listing

    monkeypatch.setattr(looking, "list_folder", list_then_swap)
    assert ([file.state for file in inbox.look(10)], bids()) == (["failed"], [])


def test_a_second_worker_keeps_out_until_the_first_has_lost_its_lease(inbox, monkeypatch):
    inbox.put("a.csv", inbox.ticks(1))
    inbox.look()
    preview_path, seconds = importing.preview_path, []

    def stall(*args, **kwargs):
        previews = preview_path(*args, **kwargs)
        monkeypatch.setattr(importing, "preview_path", preview_path)
        seconds.extend([inbox.look(1), [file.state for file in inbox.look(6)]])
        return previews

    monkeypatch.setattr(importing, "preview_path", stall)
    assert (inbox.look(10), seconds) == ([], [None, ["imported"]])
    assert (inbox.states(), Import.objects.count()) == ([("a.csv", "imported")], 1)


@pytest.mark.parametrize(("deaths", "state"), [(2, "imported"), (3, "failed")])
def test_a_file_whose_worker_died_is_started_again_twice(inbox, monkeypatch, deaths, state):
    def die(*_, **__):
        raise Killed

    inbox.put("a.csv", inbox.ticks(1))
    inbox.look()
    with monkeypatch.context() as patch:
        patch.setattr(importing, "import_path", die)
        patch.setattr(Lease, "release", lambda _: None)
        for _ in range(deaths):
            with pytest.raises(Killed):
                inbox.look(10)
    assert [file.state for file in inbox.look(10)] == [state]
    assert copies.has_copy(inbox.file()) == (state == "failed")


def test_a_look_with_nothing_new_opens_no_file_and_asks_little(inbox, django_assert_max_num_queries, monkeypatch):
    for number in range(30):
        inbox.put(f"{number}.csv", inbox.ticks(1))
    inbox.settle()
    monkeypatch.setattr("brokerage.watched_folders.taking.opened", None)
    with django_assert_max_num_queries(9):
        assert inbox.look(10) == []


def test_the_desk_hears_of_a_folder_that_is_missing_unvisited_or_silent(inbox):
    inbox.path.rmdir()
    inbox.look()
    assert "is missing" in notices(inbox)
    inbox.path.write_text("")
    inbox.look()
    assert "cannot be read" in notices(inbox)
    inbox.path.unlink()
    inbox.path.mkdir()
    inbox.look()
    assert notices(inbox) == ""
    inbox.now += timedelta(days=5)
    assert "Nothing has looked" in notices(inbox)
    inbox.look()
    assert "No new file" in notices(inbox)
    for minutes in ([1], [1, 2]):
        inbox.put("a.csv", inbox.ticks(*minutes))
        inbox.look(3 * 24 * 60)
    assert notices(inbox) == "1 watched file did not become whole in two days."
    WatchedFolder.objects.update(is_on=False)
    assert (notices(inbox), inbox.look()) == ("", None)


def test_beat_looks_in_every_folder(inbox, settings, django_capture_on_commit_callbacks):
    assert look_in_folders.name in [entry["task"] for entry in settings.CELERY_BEAT_SCHEDULE.values()]
    inbox.put("a.csv", inbox.ticks(1))
    for _ in range(2):
        with django_capture_on_commit_callbacks(execute=True):
            look_in_folders()
        inbox.now += timedelta(minutes=10)
    assert bids() == [1]


def test_the_command_looks_at_once_and_fails_for_a_failed_file(inbox):
    inbox.put("a.csv", inbox.ticks(1))
    inbox.put("b.csv", "Nonsense\n")
    with pytest.raises(CommandError, match="some files failed"):
        call_command("look_in_folders", "--wait", "0", stdout=(out := StringIO()))
    assert "a.csv: Imported.\nb.csv: Failed. b.csv: the format is not known" in out.getvalue()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--time-zone", "Mars"], "Mars"),
        (["--server", "Other"], "no server is called"),
        (["--encoding", "runes"], "runes"),
        (["--pattern", "../*"], "name alone"),
        (["--quiet-minutes", "0"], "--quiet-minutes"),
        (["--patterns", "none.toml"], "no such file"),
    ],
)
def test_a_folder_with_a_wrong_option_is_refused(unwatched, flags, cause):
    with pytest.raises(CommandError, match=cause):
        unwatched.watch(*flags)
    assert not WatchedFolder.objects.exists()


def test_only_a_real_folder_apart_from_the_data_is_watched(db, data_dir):
    for path, cause in ((data_dir, "own data"), (data_dir.parent, "own data"), (data_dir / "none", "no such folder")):
        with pytest.raises(CommandError, match=cause):
            call_command("watch_folder", path)
