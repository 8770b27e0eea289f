"""A made-up broker with one of everything, each kind of visitor, and a real address for each route."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from http.cookies import SimpleCookie
from io import BytesIO

from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.apps import apps
from django.contrib.contenttypes.models import ContentType
from django.core.cache import cache
from django.db import connection, transaction
from django.test import Client
from django.urls import get_resolver, reverse
from django.utils import timezone

from brokerage import models
from brokerage.changes import recording
from brokerage.evidence.server_log import line_url
from brokerage.watched_folders.copies import make_copy
from disputes import blobs
from disputes.api import tokens
from disputes.inbox import receiving
from disputes.models import ApiToken, Attachment, Desk, Remedy, SavedReply, Sweep, Terms
from disputes.workflow import conversation
from disputes.workflow.attachments import Upload
from disputes.workflow.choices import Choice
from disputes.workflow.own_remedies import OwnRemedy
from tests.brokerage.formats.logs.made_up_tables import MAPPING
from tests.disputes.scene import STOPPED_BY_SPIKE, Scene
from tests.route_table import SCOPES

OWNERS_FILE, INTERNAL = b"What the owner attached.", "For officers' eyes only"
_WRITE = re.compile(r'\s*(?:INSERT(?: OR IGNORE)? INTO|UPDATE|DELETE FROM) "(\w+)"')


def routes(patterns=None, start="", namespace=""):
    """Each route's name, or its path if it has none, with its path."""
    for each in get_resolver().url_patterns if patterns is None else patterns:
        path = start + str(each.pattern)
        if hasattr(each, "url_patterns"):
            yield from routes(each.url_patterns, path, namespace + (f"{each.namespace}:" if each.namespace else ""))
        else:
            yield namespace + each.name if each.name else path, path


@dataclass
class Visit:
    response: object
    content: bytes
    tables_written: set

    @property
    def is_refused(self):
        location = self.response.get("Location", "")
        # The admin's sign-out sends those who were never signed in to its home page.
        is_turned_away = (self.response.request["PATH_INFO"], location) == ("/admin/logout/", "/admin/")
        is_sent_to_sign_in = re.match(r"/(accounts|admin)/.*[?]next=", location)
        return self.response.status_code in (401, 403, 404, 405) or is_turned_away or bool(is_sent_to_sign_in)


class World:
    def __init__(self, folder, make_user, signed_in, superuser):
        self.scene = scene = Scene(folder, make_user)
        self.other_account = scene.add_account("5002")
        self.users = {role: make_user(role) for role in ("officer", "senior officer", "auditor")}
        self.users |= {"owner": scene.user, "other client": self.other_account.client.user, "superuser": superuser}
        self._add_complaints()
        self._add_records()
        self._add_visitors(signed_in)
        self.http = Client(raise_request_exception=False)

    def _add_complaints(self):
        scene, officer = self.scene, self.users["officer"]
        scene.import_quotes()
        header = "time,event,ticket,symbol,side,volume,price,stop_loss,reason,amount,comment,type,action,login"
        rows = [
            row + "," * (header.count(",") - row.count(",")) + login
            for login, ticket in (("5001", "101"), ("5002", "70707"))
            for row in STOPPED_BY_SPIKE.format(ticket=ticket, lots=1).splitlines()
        ]
        self.log = scene.import_log("\n".join(sorted(rows)), header=header, login="")
        self.complaint = scene.decide(scene.lodge(uploads=[Upload("mine.txt", OWNERS_FILE)]), officer)
        self.others = scene.lodge(account=self.other_account, tickets=["70707"])
        goodwill = Choice(outcome="goodwill", remedies=[OwnRemedy(kind="credit", amount=Decimal(5))], reason="Sorry.")
        slow = scene.lodge(category="service", tickets=[])
        self.offered = scene.decide(slow, officer, goodwill, second=self.users["senior officer"])
        self.letter, self.attachment = self.complaint.letters.get(kind="decision"), self.complaint.attachments.get()
        note = conversation.note(self.complaint.pk, INTERNAL, actor=officer, now=timezone.now())
        self.notes_file = Attachment.objects.create(
            complaint=self.complaint, message=note, name=INTERNAL, size=1, sha256=blobs.keep(INTERNAL.encode())
        )

    def _add_records(self):
        now, self.event = timezone.now(), models.LogEvent.objects.first()
        models.UnreadLine.objects.create(id=self.event.pk, file=self.event.file, line=1, text="A strange line")
        models.Incident.objects.create(kind="valid_quote", symbol="GBPUSD", start=now, end=now)
        models.Holiday.objects.create(date=date(2020, 1, 1))
        models.GroupSettings.objects.create(instrument=models.Instrument.objects.first(), group="retail")
        recording.saved(models.Holiday.objects.get(), None, recording.Author(None, "a form"))
        failed = models.WatchedFolder.objects.create(path="/made-up").files.create(
            name="a.log", size=1, state="failed", sha256="0", first_seen_at=now, unchanged_since=now
        )
        make_copy(failed, BytesIO(b"?"), lambda: None)
        models.ColumnMapping.objects.create(name="Ours", layout=MAPPING, saved_by=self.users["officer"])
        receiving.receive(b"From: a@example.com\nContent-Type: image/png\n\nMade up.", now=now)
        link = models.PlatformLink.objects.create(server=models.Server.objects.create(name="Mirrored"), is_paused=True)
        synced = link.syncs.create(name="Sync", server=link.server, activated_at=now, status="active")
        deals = synced.log_files.create(name="mt5_deals", link=link)
        models.PlatformRow.objects.create(id=1, file=deals, journal=link.journals[deals.name], key=1)
        models.Inference.objects.create(account=self.other_account, source=self.log, values=[])
        Desk.current().save()
        SavedReply.objects.create(title="Ours", language="en", text="Thank you.")
        Terms.objects.create(name="ours", text='extends = "alpari-uk-2009"')
        Sweep.objects.create(start=now, end=now, started_at=now, heartbeat_at=now, state=Sweep.State.READY)

    def _add_visitors(self, signed_in):
        for user in self.users.values():
            TOTP.activate(user, generate_totp_secret())
            RecoveryCodes.activate(user)
        half_way = Client()
        half_way.force_login(self.users["senior officer"])
        sessions = {name: signed_in(user) for name, user in self.users.items()} | {"half-way": half_way}
        self.cookies = {
            name: {key: each.value for key, each in http.cookies.items()} for name, http in sessions.items()
        }
        clients_own = ["complaints:write", "ledger:read"]
        made = {scope: ApiToken(scopes=[scope]) for scope in SCOPES} | {
            "owner's token": ApiToken(scopes=clients_own, client=self.scene.account.client),
            "other client's token": ApiToken(scopes=clients_own, client=self.other_account.client),
            "revoked token": ApiToken(scopes=list(SCOPES), revoked_at=timezone.now()),
            "full token": ApiToken(scopes=list(SCOPES)),
        }
        self.headers = {}
        for name, token in made.items():
            token.name, token.last_used_at = name, timezone.now().replace(year=2400, day=1)
            self.headers[name] = {"Authorization": f"Bearer {tokens.issue(token, actor=None, now=timezone.now())}"}

    def address(self, name, path):
        """Every object in it exists, and is the owner's."""
        if name == "admin/(?P<url>.*)$":
            return "/admin/none/"
        values = {key: self._value(key, name, path) for key in re.findall(r"<(?:\w+:)?(\w+)>", path)}
        if "/" in name:
            return "/" + re.sub(r"<(?:\w+:)?(\w+)>", lambda match: str(values[match[1]]), path)
        if name == "admin:brokerage_logevent_line":
            return line_url(self.scene.account, self.event.file.name, self.event.line)
        query = {"app_label": "brokerage", "model_name": "account", "field_name": "client"}
        return reverse(name, kwargs=values, query=query if name == "admin:autocomplete" else None)

    def _value(self, key, name, path):
        if key in ("pk", "id", "object_id") and name != "admin:view_on_site":
            return self._object(name, path).pk
        return {
            "reference": (self.offered if "offer" in name or "withdraw" in name else self.complaint).reference,
            "account_id": self.scene.account.pk,
            "proposal_id": self.offered.proposal.pk,
            "letter_id": self.letter.pk,
            "attachment_id": self.attachment.pk,
            "number": 1,
            "name": "note" if name.endswith("step") else "ours",
            "app_label": "disputes",
            "content_type_id": ContentType.objects.get_for_model(self.complaint).pk,
            "object_id": self.complaint.pk,
            **dict.fromkeys(["uidb36", "key", "provider_id", "rest"], "none"),
        }[key]

    def _object(self, name, path):
        if name == "admin:disputes_complaint_account":
            return self.scene.account
        if name in ("admin:brokerage_columnmapping_map", "admin:brokerage_columnmapping_keep"):
            return self.log
        if name.startswith("api:"):
            known = {"letter": self.letter, "attachment": self.attachment, "import": self.log}
            return (known | {"remedy": Remedy.objects.get()})[name[4:].partition("-")[0]]
        model = apps.get_model(*path.split("/")[1:3])
        return self.complaint if isinstance(self.complaint, model) else model.objects.order_by("pk").first()

    def visit(self, visitor, method, address, body=None, *, http=None):
        """Leaves no trace, so that each visit meets the same world."""
        http, written = http or self.http, set()
        http.cookies = SimpleCookie(self.cookies.get(visitor, {}))
        cache.clear()

        def watch(execute, sql, *rest):
            result = execute(sql, *rest)
            if sql.startswith("INSERT") or rest[-1]["cursor"].rowcount:
                written.update(_WRITE.findall(sql))
            return result

        with transaction.atomic(), connection.execute_wrapper(watch):
            response = getattr(http, method)(address, body, headers=self.headers.get(visitor))
            visit = Visit(response, response.getvalue(), written - {"django_session"})
            transaction.set_rollback(True)
        return visit
