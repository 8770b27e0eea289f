"""From the whole chart down to the single ticks of a spike of 1.6 s."""

import re

from playwright.sync_api import expect

from brokerage import models

WHERE_DRAWN = """(price) => {
  const canvas = document.querySelector(".zoom-plot canvas");
  const [box, chart] = [canvas.getBoundingClientRect(), Chart.getChart(canvas)];
  const { x, y } = chart.data.datasets.flatMap((each) => each.data).find((each) => each.y === price);
  return [box.left + chart.scales.x.getPixelForValue(x), box.top + chart.scales.y.getPixelForValue(y)];
}"""


def settled_summary(page):
    expect(page.locator(".zoom-plot")).not_to_have_attribute("aria-busy", "true")
    return page.locator(".zoom-summary")


def test_a_client_reaches_each_tick_by_keyboard_on_a_phones_width(page, sign_in_page, faults, scene, request, officer):
    models.Server.objects.update(time_zone="UTC+2")
    complaint = scene.decide(request.getfixturevalue("spiked"), officer)
    page.set_viewport_size({"width": 360, "height": 740})
    sign_in_page(scene.user).goto(complaint.get_absolute_url())
    page.get_by_role("button", name="Whole period").press("Enter")
    expect(settled_summary(page)).to_contain_text("drawn by their highs and lows. Prices lie between 1.09190 and")
    expect(page.locator("figure img")).to_be_hidden()

    plot = page.get_by_role("application", name="Chart of the EURUSD quotes")
    for _ in range(6):
        plot.press("+")
    expect(settled_summary(page)).to_contain_text("all drawn")
    for said in (
        "12:05:12.520 (UTC+2) · Execution 1.09500",
        "12:05:13.040 (UTC+2) · Bid 1.09190 · Ask 1.09200 · Error quote",
        "12:05:13.940 (UTC+2) · Bid 1.10001 · Ask 1.10011",
    ):
        plot.press("ArrowRight")
        expect(page.locator(".zoom-spoken")).to_contain_text(said)
    page.get_by_text("The quotes as a table").press("Enter")
    expect(page.get_by_role("row").filter(has_text="Error quote")).to_contain_text(["12:05:12.340", "12:05:13.040"])
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert faults == []


def test_an_officer_reaches_the_spike_by_mouse(page, sign_in_page, faults, spiked, officer):
    sign_in_page(officer).goto(spiked.get_admin_url())
    plot, readout = page.locator(".zoom-plot"), page.locator(".zoom-readout")
    page.get_by_role("button", name="Whole period").click()
    expect(settled_summary(page)).to_contain_text("drawn by their highs and lows")
    plot.scroll_into_view_if_needed()
    page.mouse.click(*page.evaluate(WHERE_DRAWN, 1.0919))
    expect(readout).to_contain_text("Error quote")

    page.mouse.dblclick(*page.evaluate(WHERE_DRAWN, 1.0919))
    for _ in range(3):
        page.mouse.wheel(0, -280)
        page.evaluate("new Promise(requestAnimationFrame)")
    expect(settled_summary(page)).to_contain_text(re.compile(r"Ticks: \d\d, all drawn"))
    for bid, said in ((1.0919, "10:05:13.040 (UTC) · Bid 1.09190"), (1.092, "10:05:12.340 (UTC) · Bid 1.09200")):
        page.mouse.move(*page.evaluate(WHERE_DRAWN, bid))
        expect(readout).to_contain_text(said)

    box = plot.bounding_box()
    x, y = box["x"] + 70, box["y"] + 100
    page.mouse.move(box["x"] + box["width"] - 20, y)
    page.mouse.down()
    page.mouse.move(x, y, steps=3)
    page.mouse.up()
    expect(settled_summary(page)).to_contain_text("Prices lie between 1.10000 and 1.10016")
    assert faults == []
