import lxml.html
import pytest
from django.urls import reverse
from django.utils import timezone

from disputes.workflow import correspondence, mailing


class Visit:
    """An officer at the desk, who reads pages and fills in their forms as a browser would."""

    def __init__(self, http, scene):
        self.http, self.scene = http, scene

    def _arrive(self, response):
        self.scene.work()
        if response.status_code == 302:
            return self._arrive(self.http.get(response.url))
        self.response = response
        if response["Content-Type"].startswith("text/html"):
            self.tree = lxml.html.fromstring(response.content.decode())
            self.url = response.wsgi_request.get_full_path()
        return self

    def open(self, url):
        return self._arrive(self.http.get(url))

    def case(self, complaint):
        return self.open(complaint.get_admin_url())

    def queue(self, **query):
        return self.open(reverse("admin:disputes_complaint_changelist", query=query))

    def text(self, part="main"):
        return " ".join(self.tree.get_element_by_id(part).text_content().split())

    def _named(self, tag, label):
        found = [each for each in self.tree.xpath(f"//*[@id='main']//{tag}") if label in " ".join(each.itertext())]
        assert found, f"no {label!r} in: {self.text()}"
        return found[0]

    def follow(self, label):
        href = self._named("a", label).get("href")
        return self.open(self.url.partition("?")[0] + href if href.startswith("?") else href)

    def press(self, label, **typed):
        button = self._named("button", label)
        form = (
            self.tree.get_element_by_id(button.get("form")) if button.get("form") else button.xpath("ancestor::form")[0]
        )
        data = {}
        for name, value in form.form_values():
            data.setdefault(name, []).append(value)
        if button.get("name"):
            data[button.get("name")] = button.get("value", "")
        return self._arrive(self.http.post(button.get("formaction") or form.get("action") or self.url, data | typed))

    def typed(self, name):
        return self.tree.xpath(f"//main//*[@name='{name}']")[0].value.strip()

    @property
    def references(self):
        return self.tree.xpath("//td[@class='lead']/a/text()")


@pytest.fixture(autouse=True)
def send_mail(monkeypatch):
    """Letters are slow to print, so mail stays owed until a test calls this."""
    monkeypatch.setattr(correspondence, "enqueue", lambda *_, **__: None)

    def send():
        for mail in mailing.due(timezone.now()).order_by("pk"):
            mailing.send(mail.pk, now=timezone.now())

    return send


@pytest.fixture
def visit(signed_in, scene):
    return lambda user: Visit(signed_in(user), scene)


@pytest.fixture
def desk(visit, officer):
    return visit(officer)


@pytest.fixture
def other_desk(visit, senior_officer):
    return visit(senior_officer)


@pytest.fixture
def about_a_bonus(scene):
    """Lodges a complaint that needs no evidence."""
    return lambda **fields: scene.lodge(**{"kind": None, "category": "bonus", "tickets": [], **fields})
