from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandError

from brokerage.market.errors import InputError
from brokerage.models import Client
from brokerage.operations.serving import serve
from disputes import blobs
from disputes.demo import Demo
from disputes.models import Complaint, IncomingMail, Letter, Sweep


class Command(BaseCommand):
    help = "Build a made-up broker under DATA_DIR, settle some complaints, and serve it on loopback."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--no-serve", action="store_true", help="stop before serving")
        parser.add_argument("--port", type=int, default=8000)

    def handle(self, *args: Any, no_serve: bool, port: int, **options: Any) -> None:
        self.stdout.write(f"Building a made-up broker in {settings.DATA_DIR} ...")
        call_command("migrate", verbosity=0)
        if settings.SITE_URL == settings.LOOPBACK_URL and port:
            settings.SITE_URL = f"http://127.0.0.1:{port}"
        # The demo's own steps wait for their tasks, so that the letters exist when it says so.
        usual = settings.CELERY_TASK_ALWAYS_EAGER, settings.BACKGROUND_THREADS
        settings.CELERY_TASK_ALWAYS_EAGER, settings.BACKGROUND_THREADS = True, False
        try:
            demo = Demo()
            demo.build()
        except InputError as error:
            raise CommandError(str(error)) from error
        finally:
            settings.CELERY_TASK_ALWAYS_EAGER, settings.BACKGROUND_THREADS = usual
        self._report(demo)
        if not no_serve:
            settings.REQUIRE_STAFF_MFA = False
            serve(port=port)

    def _report(self, demo: Demo) -> None:
        write = self.stdout.write
        write("\nComplaints")
        for complaint in Complaint.objects.select_related("account").order_by("pk"):
            decision = None if complaint.is_undecided else complaint.decisions.last()
            outcome = decision.outcome_label if decision else complaint.get_recommended_display()
            amount = decision.total if decision else complaint.recommended_amount
            sum_text = f"{amount} {complaint.account.currency}" if amount else ""
            shows = demo.complaints.get(complaint.submission_key, {}).get("shows", "")
            write(f"  {complaint.reference}  {complaint.get_state_display():<30}{outcome:<14}{sum_text:>12}  {shows}")
        write("  Until one is closed, its outcome is only recommended.")
        write("\nAlso on the desk")
        for mail in IncomingMail.objects.filter(state=IncomingMail.State.WAITING):
            write(f"  {'A mail in the inbox':<24}{settings.SITE_URL}{mail.get_admin_url()}")
        if sweep := Sweep.objects.order_by("pk").first():
            write(f"  {'A sweep of the spike':<24}{settings.SITE_URL}{sweep.get_absolute_url()}")
        write("\nDecision letters")
        for letter in Letter.objects.exclude(decision=None):
            path = demo.folder / letter.file_name
            path.write_bytes(blobs.read(letter.sha256))
            write(f"  {path}")
        if not settings.EMAIL_URL:
            write(f"  Every e-mail, with its PDF, is an .eml file in {settings.DATA_DIR / 'mail'}")
        write(f"\nSign in at {settings.SITE_URL}/ with the password {demo.password}")
        for person in demo.story["staff"]:
            write(f"  {person['email']:<24}{person['role']}")
        for client in Client.objects.exclude(user=None).order_by("pk"):
            write(f"  {client.email:<24}client")
        write("")
