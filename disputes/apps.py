from django.apps import AppConfig
from django.core import checks


def _queue_notice(import_id: int, **_: object) -> None:
    from brokerage.site.queue import enqueue
    from disputes import tasks

    enqueue(tasks.notice_import, import_id)


class DisputesConfig(AppConfig):
    name = "disputes"

    def ready(self) -> None:
        from brokerage.evidence.signals import evidence_changed
        from disputes.inbox.address import check_mailbox_url
        from disputes.letters.fonts import check_fonts
        from disputes.search import signals

        evidence_changed.connect(_queue_notice)
        signals.connect(self)
        checks.register(check_mailbox_url)
        checks.register(check_fonts, deploy=True)
