"""An officer maps a table that is not known, in Chromium, and the next file needs no mapping."""

from playwright.sync_api import expect

from brokerage.models import ColumnMapping, Import
from tests.brokerage.formats.logs.made_up_tables import UNKNOWN, UNKNOWN_COLUMNS


def test_an_officer_maps_a_table_once(page, sign_in_page, make_user, write):
    officer, main = make_user("officer"), page.locator("#main")

    def upload(name, text):
        page.goto("/admin/brokerage/import/add/")
        page.locator("input[type=file]").set_input_files(write(name, text))
        page.get_by_label("Time zone").fill("UTC")
        page.get_by_label("Login").fill("5001")
        page.get_by_role("button", name="Preview").click()

    sign_in_page(officer)
    upload("march.csv", UNKNOWN)
    expect(main).to_contain_text("the format is not known")
    page.get_by_role("link", name="Map the columns").click()
    for field, heading in UNKNOWN_COLUMNS.items():
        page.get_by_label(heading, exact=True).select_option(field)
    page.get_by_label("For a buy").fill("K")
    page.get_by_label("For a sell").fill("V")
    page.get_by_label("charged has no minus sign").check()
    page.get_by_role("button", name="Preview").click()
    expect(main).to_contain_text("-40.50")
    page.get_by_role("link", name="Save the mapping").click()
    page.get_by_label("Name").fill("Quayside")
    page.get_by_role("button", name="Save").click()
    page.get_by_role("button", name="Confirm and import").click()
    expect(main).to_contain_text("It counts as evidence.")

    upload("april.csv", UNKNOWN.replace("2024-03", "2024-04"))
    expect(main).to_contain_text("It was read with the saved mapping “Quayside”.")
    page.get_by_role("button", name="Set-up").click()
    page.get_by_role("link", name="Column mappings").click()
    page.get_by_role("link", name="Quayside").click()
    expect(main).to_contain_text("Closing price: Out at")
    assert ColumnMapping.objects.get().saved_by == officer
    assert list(Import.objects.values_list("status", flat=True)) == ["previewed", "active"]
