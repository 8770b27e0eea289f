from django.apps import AppConfig


def _queue_notice(import_id: int, **_: object) -> None:
    from brokerage.site.queue import enqueue
    from disputes import tasks

    enqueue(tasks.notice_import, import_id)


class DisputesConfig(AppConfig):
    name = "disputes"

    def ready(self) -> None:
        from brokerage.evidence.signals import evidence_changed

        evidence_changed.connect(_queue_notice)
