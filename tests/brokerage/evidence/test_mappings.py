import json
from io import StringIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.urls import reverse

from brokerage.evidence import importing
from brokerage.evidence.mappings import save_mapping
from brokerage.evidence.options import ImportOptions
from brokerage.evidence.originals import checked_original
from brokerage.evidence.survey import survey_path
from brokerage.market.errors import InputError
from brokerage.models import ColumnMapping, Import
from tests.brokerage.formats.logs.made_up_tables import FTMO, MAPPING, UNKNOWN, UNKNOWN_COLUMNS

# It takes the fees for a gain, so the result is -19.50 and not -40.50.
OTHERWISE = MAPPING | {"costs_are_positive": False}
FORM = {f"column_{place}": field for place, field in enumerate(UNKNOWN_COLUMNS)}
FORM |= {"buy": "K", "sell": "V", "costs_are_positive": "on"}


@pytest.fixture
def officer(make_user):
    return make_user("officer")


@pytest.fixture
def post(signed_in, officer, committing):
    http = signed_in(officer)

    def send(name, source, data=None):
        with committing():
            response = http.post(reverse(f"admin:brokerage_{name}", args=[source.pk] if source else []), data)
        if source:
            source.refresh_from_db()
        return response

    return send


@pytest.fixture
def upload(post):
    def send(text=UNKNOWN, name="quayside.csv"):
        post("import_add", None, {"file": SimpleUploadedFile(name, text.encode()), "time_zone": "UTC", "login": "5001"})
        return Import.objects.first()

    return send


def result_of(source):
    return source.previews[0]["closed_result"]


def test_a_saved_mapping_is_used_by_the_command_and_its_dry_run(write, officer):
    save_mapping(MAPPING, "Quayside", officer)
    for flags, key, value in ((["--dry-run"], "closed_result", "-40.50"), ([], "result", "imported")):
        out, stated = StringIO(), ("--time-zone=UTC", "--login=5001", "--json")
        call_command("import_evidence", write("q.csv", UNKNOWN), *stated, *flags, stdout=out)
        assert json.loads(out.getvalue())[key] == value


def test_an_import_keeps_only_the_mappings_that_fit_it(bring, write, officer):
    save_mapping(MAPPING, "Quayside", officer)
    assert "mappings" not in bring("ftmo.csv", FTMO, login="5001").options
    write("both/ftmo.csv", FTMO)
    both = importing.import_path(write("both/q.csv", UNKNOWN).parent, {"time_zone": "UTC", "login": "5002"}).source
    assert [preview["format"] for preview in both.previews] == ["ftmo_journal", "mapped_table"]


def test_an_import_is_read_the_same_after_its_mapping_was_changed(upload, post, officer):
    save_mapping(MAPPING, "Quayside", officer)
    source = upload()
    assert save_mapping(OTHERWISE, "Quayside anew", officer) == ["Quayside"]
    post("import_confirm", source)
    assert (source.status, result_of(source)) == ("active", "-40.50")
    ColumnMapping.objects.all().delete()
    [again] = survey_path(checked_original(source), source.name, ImportOptions.from_dict(source.options))
    assert again.preview["closed_result"] == "-40.50"


def test_the_same_file_under_another_mapping_must_be_withdrawn_first(bring, officer):
    first = bring("q.csv", UNKNOWN, login="5001", mappings=[MAPPING])
    save_mapping(MAPPING, "Quayside", officer)
    assert bring("q.csv", UNKNOWN, login="5001") == first
    save_mapping(OTHERWISE, "Quayside", officer)
    with pytest.raises(InputError, match="withdraw that one first"):
        bring("q.csv", UNKNOWN, login="5001")


def test_a_mapping_outlasts_a_change_of_options_and_is_not_saved_unasked(upload, post):
    source = upload()
    post("columnmapping_map", source, FORM)
    post("import_revise", source, {"time_zone": "UTC+2", "login": "5001"})
    assert (source.status, result_of(source), f"{source.covers_from:%T}") == ("previewed", "-40.50", "08:00:30")
    assert not ColumnMapping.objects.exists()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"column_9": ""}, "needs a column for “Profit before commission and swap” or “Profit after"),
        ({"column_5": "close_price"}, "Only one column can hold “Closing price”"),
        ({"sell": "k"}, "both a buy and a sell"),
        ({"column_0": "secret"}, "not one of the available choices"),
    ],
)
def test_a_mapping_that_cannot_work_says_why(upload, post, changes, cause):
    source = upload()
    assert cause in post("columnmapping_map", source, FORM | changes).text
    assert "mappings" not in source.options


def test_a_mapping_that_read_nothing_cannot_be_saved(upload, post):
    source = upload()
    post("columnmapping_map", source, FORM | {"buy": "", "sell": ""})
    post("columnmapping_keep", source, {"name": "Quayside"})
    assert "'K' is not known as a buy" in source.error
    assert not ColumnMapping.objects.exists()


def test_the_mapping_of_an_active_import_cannot_change(bring, post):
    source = bring("q.csv", UNKNOWN, login="5001", mappings=[OTHERWISE])
    assert "can no longer be read again" in post("columnmapping_map", source, FORM).text
    assert source.options["mappings"] == [OTHERWISE]


def test_headings_stay_text_and_may_repeat(upload, post):
    source = upload(UNKNOWN.replace("In at", "<b>At #2").replace("Out at", "<b>At #2"))
    assert "<b>At" not in post("columnmapping_map", source, {}).text
    assert "<b>At" not in post("columnmapping_map", source, FORM).text
    assert [row["price"] for row in source.previews[0]["first_rows"][:2]] == ["1.10010", "1.09930"]


def test_a_name_belongs_to_one_header(officer):
    save_mapping(MAPPING, "Quayside", officer)
    with pytest.raises(InputError, match="choose another name"):
        save_mapping(MAPPING | {"header": [*MAPPING["header"], "More"]}, "Quayside", officer)
