"""The chart in Chromium, from a month of ticks down to single ones and back, on the desk and for the client."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median
from threading import Thread

from django.conf import settings
from django.contrib.auth.models import User
from django.core.servers.basehttp import ThreadedWSGIServer, WSGIRequestHandler
from django.core.wsgi import get_wsgi_application
from django.test import Client, override_settings
from playwright.sync_api import sync_playwright

from benchmarks.speed import broker
from benchmarks.speed.bench import Bench
from benchmarks.speed.feed import TICKS_A_DAY, Feed, price, written
from benchmarks.speed.table import Row, expect, millions, slowest_of_95
from benchmarks.speed.trading import FIRST_LOGIN, HEADER, MONTH_DAYS
from brokerage.access.roles import Role, appoint
from brokerage.access.users import create_user
from brokerage.market.zones import from_micros
from disputes.charts.zoom import shelf
from disputes.engine.case import ComplaintKind
from disputes.models import Complaint
from disputes.workflow import investigation, review, settlement
from disputes.workflow.choices import Choice, work_out

# Each key zooms three times, so that 13 lead from a month to two seconds.
_KEYS = ("+" * 13 + "-" * 13) * 2
_STEP = """async (key) => {
  const [plot, started] = [document.querySelector(".zoom-plot"), performance.now()];
  const done = new Promise((resolve) => {
    new MutationObserver(() => plot.hasAttribute("aria-busy") || resolve()).observe(plot, { attributes: true });
  });
  if (key) plot.dispatchEvent(new KeyboardEvent("keydown", { key }));
  else document.querySelector(".zoom-bar button:last-child").click();
  await done;
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return [(performance.now() - started) / 1000, document.querySelector(".zoom-summary").textContent];
}"""


def measure(bench: Bench) -> list[Row]:
    site = bench.on_postgres()
    site.enter()
    feed = Feed("EURUSD", MONTH_DAYS + 1, bench.scaled(TICKS_A_DAY))
    complaint = _held_a_month(bench, feed)
    officer = create_user("officer@example.com", name="Made-up officer")
    appoint(officer, Role("senior officer"))
    client = complaint.account.client
    client.user = create_user(client.email, name=client.name)
    client.save()
    site.analyse()

    on_desk, _, first = _zoom("on the desk, before the decision", feed, officer, complaint.get_admin_url())
    now = complaint.lodged_at
    fingerprint = work_out(complaint, Choice(), now=now).fingerprint
    review.decide(complaint.pk, Choice(), fingerprint=fingerprint, actor=officer, now=now)
    settlement.settle(complaint.pk, now=now)
    for_client, opening, _ = _zoom("for the client, after it", feed, client.user, complaint.get_absolute_url())
    measured = f"the desk's first wide view {first:.2f} s; the client's page with its chart {opening:.2f} s"
    cold = Row("The same in a process that has yet to read the month", "under 300 ms", measured, met=first < 0.3)
    return [on_desk, for_client, cold]


def _held_a_month(bench: Bench, feed: Feed) -> Complaint:
    """A purchase on the first day, whose stop the last day's error quote triggers."""
    broker.open_accounts([FIRST_LOGIN], balance=100_000, leverage=100)
    broker.import_feed(feed, bench.folder)
    first, last = feed.day(0), feed.day(MONTH_DAYS)
    assert last.spike
    opened, closed_us, stop = len(first.times) // 2, last.times[last.spike], price(int(first.bids[0]) - 1_700)
    lines = [
        f"{written(first.times[opened])},{FIRST_LOGIN},open,,1,EURUSD,buy,0.10,{price(int(first.asks[opened]))},{stop},",
        f"{written(closed_us)},{FIRST_LOGIN},close,,1,,,,{stop},,stop_loss",
    ]
    path = bench.folder / "zoom-log.csv"
    path.write_text("\n".join([HEADER, *lines, ""]))
    broker.import_log(path)
    lodged = broker.lodge(str(FIRST_LOGIN), ComplaintKind.EXECUTED_WRONGLY, ["1"], from_micros(closed_us))
    investigation.investigate(lodged.pk, now=lodged.lodged_at)
    return Complaint.objects.get(pk=lodged.pk)


@override_settings(REQUIRE_STAFF_MFA=False)
def _zoom(where: str, feed: Feed, user: User, address: str) -> tuple[Row, float, float]:
    """With the seconds until the chart is first drawn, and those of its first view of the month."""
    http = Client()
    http.force_login(user)
    cookie = settings.SESSION_COOKIE_NAME
    shelf.clear()
    with _served() as site_url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(locale="en-GB")
        page.context.add_cookies([{"name": cookie, "value": http.cookies[cookie].value, "url": site_url}])
        page.goto(site_url + address)
        page.locator(".zoom-plot").wait_for()
        opening = page.evaluate("performance.now() / 1000")
        page.locator(".zoom-plot").scroll_into_view_if_needed()
        (first, month), *steps = [page.evaluate(_STEP, key) for key in ("", *_KEYS)]
        browser.close()

    last = feed.day(MONTH_DAYS)
    lowest = min(int(feed.day(number).bids.min()) for number in range(feed.days))
    expect(f"the month has every tick ({month})", f"Ticks: {len(feed):,}," in month, True)
    expect(f"the month has its deepest spike ({month})", f"between {price(lowest)} " in month, True)
    for _, summary in steps[6:13]:
        expect(f"the spike is drawn ({summary})", f"between {price(int(last.bids.min()))} " in summary, True)
    expect(f"single ticks are reached ({steps[12][1]})", "all drawn" in steps[12][1], True)
    seconds = [each for each, _ in steps]
    measured = (
        f"95% of {len(seconds)} within {slowest_of_95(seconds) * 1000:.0f} ms; median {median(seconds) * 1000:.0f} ms; "
        f"slowest {max(seconds) * 1000:.0f} ms"
    )
    work = f"A step of the chart over {millions(len(feed))} ticks, {where}"
    return Row(work, "under 300 ms", measured, met=max(seconds) < 0.3), opening, first


@contextmanager
def _served() -> Iterator[str]:
    with ThreadedWSGIServer(("127.0.0.1", 0), WSGIRequestHandler) as server:
        server.set_app(get_wsgi_application())
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
