from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from lxml import html

from brokerage.models import Account
from disputes.models import Complaint, Terms
from disputes.wording import day
from disputes.workflow import attachments


@pytest.fixture
def address(scene):
    return f"/lodge/{scene.account.pk}/"


@pytest.fixture
def send(scene, owner, address):
    usual = {
        "key": "first",
        "name": "A Made-up Client",
        "login": "5001",
        "clause": "executed_wrongly",
        "time": f"{scene.day:%Y.%m.%d} 10:05:00",
        "tickets": "101",
        "description": "The market never had that price.",
    }
    return lambda **fields: owner.post(address, usual | fields, follow=True)


def typed(response):
    return dict(html.fromstring(response.text).find(".//main//form").form_values())


def problems(response):
    """By the field that each stands beside."""
    lists = html.fromstring(response.text).xpath("//*[@class='field']/ul[@class='errorlist']")
    return {each.get("id").removeprefix("id_").removesuffix("_error"): each.text_content() for each in lists}


def test_lodging_gives_the_reference_and_the_day_of_the_decision(scene, send, words):
    answer = send(tickets="#101, 102", claims=["lost_profit"], attachments=SimpleUploadedFile("écran.png", b"png"))
    complaint = Complaint.objects.get()
    assert f"Its reference is {complaint.reference}, and we will decide it by {day(complaint.decide_by)}" in words(
        answer
    )
    assert (complaint.tickets, complaint.occurred_at) == (["101", "102"], scene.at("10:05:00"))
    assert (complaint.claims, complaint.attachments.get().name) == (["lost_profit"], "écran.png")


def test_a_picked_trade_fills_in_the_form_on_the_platforms_clock(scene, owner, address, words):
    scene.server.time_zone = "UTC+3"
    scene.server.save()
    scene.spike()
    links = html.fromstring(owner.get("/lodge/", follow=True).text).xpath("//table//a/@href")
    close, opening = map(owner.get, links)
    assert (typed(close)["tickets"], typed(close)["time"]) == ("101", f"{scene.day:%Y.%m.%d} 13:05:00")
    assert typed(opening)["time"].endswith("13:00:30")
    assert "EURUSD, buy, 1 lot" in words(close)
    assert "platform’s clock (UTC+3)" in words(close)

    owner.post(address, typed(close) | {"clause": "wrong_price", "description": "Why?"})
    assert Complaint.objects.get().occurred_at == scene.at("10:05:00")


def test_the_picker_searches_by_ticket_and_symbol(scene, owner, address, words):
    scene.import_log("10:00:00,open,101,EURUSD,buy,1,1.1\n10:01:00,open,202,XAUUSD,sell,1,2000")
    for search in ("#202", "xau"):
        found = words(owner.get(f"{address}trades/", {"search": search}))
        assert ("XAUUSD" in found, "EURUSD" in found) == (True, False)
    assert "No listed trade matches" in words(owner.get(f"{address}trades/", {"search": "999"}))


def test_with_no_history_the_form_comes_at_once_and_with_two_accounts_a_choice(scene, owner, address, words):
    assert owner.get("/lodge/", follow=True).redirect_chain[-1][0] == address
    Account.objects.create(server=scene.server, login="5002", client=scene.account.client)
    assert "Account 5002" in words(owner.get("/lodge/"))


def test_the_clause_beside_a_choice_is_the_one_recorded(owner, address, send):
    beside = html.fromstring(owner.get(address).text).xpath("//label[input/@value='stop_out']/small/text()")
    send(clause="stop_out")
    assert beside == [f"Clause {Complaint.objects.get().relies_on}"]


def test_each_missing_field_is_named_beside_it(send):
    answer = send(name=" ", clause="", time="", tickets="", description="")
    assert set(problems(answer)) == {"name", "clause", "time", "tickets", "description"}
    assert not Complaint.objects.exists()


def test_the_terms_say_which_fields_are_required(scene, send):
    Terms.objects.create(name="easy", text='extends = "alpari-uk-2009"\n[procedure]\nrequired_fields = ["time"]')
    scene.server.rulebook = "easy"
    scene.server.save()
    assert set(problems(send(name="", clause="", time="", tickets=""))) == {"time"}


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("time", "soon"),
        ("time", "2150.01.01 10:00"),
        ("time", "1900.01.01 00:00"),
        ("tickets", "<b>"),
        ("clause", "nonsense"),
        ("claims", "nonsense"),
        ("name", "a\x00b"),
        ("login", "6001"),
        ("description", "x" * 20_001),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_value_is_named_beside_its_field_alone(send, field, value):
    assert set(problems(send(**{field: value}))) == {field}


def test_an_error_keeps_what_was_typed_and_asks_for_the_files_again(send, words):
    fields = {"time": "soon", "description": "<b>Why?</b>", "clause": "swap", "claims": "lost_profit", "key": "same"}
    answer = send(**fields, attachments=SimpleUploadedFile("a.png", b"png"))
    assert {name: typed(answer)[name].strip() for name in fields} == fields
    assert "choose them again" in words(answer)
    assert "choose them again" not in words(send(**fields))


def test_too_many_or_too_large_files_are_refused(send, monkeypatch):
    monkeypatch.setattr(attachments, "LARGEST_FILE_MB", 1)
    for files in ([b"x"] * 12, [b"x" * 2**21]):
        assert set(problems(send(attachments=[SimpleUploadedFile("a", each) for each in files]))) == {"attachments"}


def test_a_complaint_that_is_not_about_trading_needs_no_time_or_ticket(send):
    send(clause="withdrawal", time="", tickets="")
    assert Complaint.objects.values_list("kind", "category").get() == ("other", "withdrawal")


def test_a_double_click_lodges_once_even_at_the_rate_limit(send, settings):
    settings.ACCOUNT_RATE_LIMITS = {"lodge": "1/h/key"}
    assert send().redirect_chain == send().redirect_chain != []
    assert Complaint.objects.count() == 1


def test_a_form_that_was_sent_and_then_changed_asks_before_lodging_another(send, words):
    send()
    answer = send(description="Something else.")
    assert f"{Complaint.objects.get().reference} was already lodged" in words(answer)
    send(**typed(answer))
    assert Complaint.objects.count() == 2


def test_the_rate_limit_counts_no_mistakes_and_keeps_the_form(send, settings):
    settings.ACCOUNT_RATE_LIMITS = {"lodge": "1/h/key"}
    send(time="soon")
    send()
    answer = send(key="second", tickets="202")
    assert (answer.status_code, typed(answer)["tickets"], Complaint.objects.count()) == (429, "202", 1)


def test_a_late_complaint_is_warned_of_and_can_then_be_lodged(send, words):
    answer = send(time="2024.03.05 14:30")
    assert "may be too late" in words(answer)
    assert not Complaint.objects.exists()
    send(**typed(answer))
    assert Complaint.objects.get().is_late


def test_a_late_trade_is_warned_of_as_soon_as_it_is_picked(scene, owner, address, send, words):
    scene.day -= timedelta(weeks=10)
    scene.spike()
    form = owner.get(address, {"ticket": "101"})
    assert "may be too late" in words(form)
    send(**typed(form) | {"description": "I was away."})
    assert Complaint.objects.get().is_late


@pytest.mark.parametrize("scripts", [True, False], ids=["with scripts", "without"])
def test_a_client_lodges_from_the_trade_picker_in_a_browser(browser, live_server, scene, owner, settings, scripts):
    scene.spike()
    phone = {"width": 375, "height": 700}
    context = browser.new_context(base_url=live_server.url, viewport=phone, java_script_enabled=scripts)
    cookie = settings.SESSION_COOKIE_NAME
    context.add_cookies([{"name": cookie, "value": owner.cookies[cookie].value, "url": live_server.url}])
    page, errors = context.new_page(), []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))

    page.goto("/")
    page.get_by_role("main").get_by_role("link", name="Lodge a complaint").click()
    page.get_by_role("link", name="Dispute the close").click()
    page.get_by_label("An order was executed that should not have been").check()
    page.get_by_label("What happened?").fill("The market never had that price.")
    page.get_by_label("Attachments").set_input_files({"name": "a.png", "mimeType": "image/png", "buffer": b"png"})
    page.get_by_role("button", name="Lodge the complaint").dblclick()
    page.wait_for_url("**/complaints/**")

    complaint = Complaint.objects.get()
    assert complaint.reference in page.get_by_role("status").first.inner_text()
    assert (complaint.tickets, complaint.occurred_at) == (["101"], scene.at("10:05:00"))
    assert (complaint.attachments.get().name, errors) == ("a.png", [])
