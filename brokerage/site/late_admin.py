"""The admin, with its pages loaded by the URLs or the system checks. A command that needs neither starts sooner."""

from typing import Any

from django.contrib import admin
from django.contrib.admin.apps import SimpleAdminConfig
from django.contrib.admin.checks import check_admin_app, check_dependencies
from django.core import checks


def check_admin_pages(app_configs: Any, **options: Any) -> list[Any]:
    admin.autodiscover()
    return list(check_admin_app(app_configs, **options))


class LateAdminConfig(SimpleAdminConfig):
    def ready(self) -> None:
        checks.register(check_dependencies, checks.Tags.admin)
        checks.register(check_admin_pages, checks.Tags.admin)
