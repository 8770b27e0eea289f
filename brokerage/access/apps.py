from django.apps import AppConfig
from django.db.models.signals import post_migrate


class AccessConfig(AppConfig):
    name = "brokerage.access"

    def ready(self) -> None:
        from brokerage.access.permissions import grant_permissions

        post_migrate.connect(grant_permissions)
