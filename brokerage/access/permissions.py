"""Model permissions follow from the role by rule, so a new model needs no list to be kept."""

from django.apps import AppConfig
from django.contrib.auth.models import Group, Permission
from django.db import connections

from brokerage.access.roles import GROUP_NAMES, Role

VIEWED_APPS = {"brokerage", "ledger", "disputes"}
EDITED_APPS = {"brokerage", "disputes"}
SENIOR_MODELS = {"desk", "terms", "apitoken", "server", "accountterms", "platformlink"}


def allows(role: Role, *, action: str, app_label: str, model_name: str) -> bool:
    if action == "view":
        return app_label in VIEWED_APPS
    if action not in ("add", "change") or app_label not in EDITED_APPS:
        return False
    return role is Role.SENIOR_OFFICER or (role is Role.OFFICER and model_name not in SENIOR_MODELS)


def grant_permissions(*, using: str, app_config: AppConfig, **_: object) -> None:
    """Runs for each app after `migrate`, once Django has made that app's permissions. Undoes edits made by hand."""
    if app_config.label not in VIEWED_APPS | {"auth"}:
        return
    if Group._meta.db_table not in connections[using].introspection.table_names():
        return
    permissions = list(Permission.objects.using(using).select_related("content_type"))
    for role, name in GROUP_NAMES.items():
        group = Group.objects.using(using).get_or_create(name=name)[0]
        group.permissions.set(
            permission
            for permission in permissions
            if allows(
                role,
                action=permission.codename.removesuffix(f"_{permission.content_type.model}"),
                app_label=permission.content_type.app_label,
                model_name=permission.content_type.model,
            )
        )
