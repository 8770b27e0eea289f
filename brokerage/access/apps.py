from django.apps import AppConfig
from django.core import checks
from django.db.models.signals import post_migrate


class AccessConfig(AppConfig):
    name = "brokerage.access"

    def ready(self) -> None:
        from brokerage.access.checks import check_settings
        from brokerage.access.permissions import grant_permissions
        from brokerage.operations.privacy import keep_new_files_private

        # Here, because every way of starting comes through: commands, web servers and Celery.
        keep_new_files_private()
        checks.register(check_settings)
        post_migrate.connect(grant_permissions)
