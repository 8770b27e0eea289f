from typing import Any

from django.db import migrations

from brokerage.access.authenticator_secrets import encrypt_anew, store_unencrypted


def _authenticators(apps: Any, schema_editor: Any) -> Any:
    return apps.get_model("mfa", "Authenticator").objects.using(schema_editor.connection.alias)


def _encrypt(apps: Any, schema_editor: Any) -> None:
    encrypt_anew(_authenticators(apps, schema_editor))


def _decrypt(apps: Any, schema_editor: Any) -> None:
    store_unencrypted(_authenticators(apps, schema_editor))


class Migration(migrations.Migration):
    atomic = False  # the rows change in one transaction, but their old copies can be wiped only outside it
    dependencies = [("mfa", "0003_authenticator_type_uniq")]
    operations = [migrations.RunPython(_encrypt, _decrypt)]
