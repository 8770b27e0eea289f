"""A desk that names a preset's ombudsman gets what that regulator's final answer holds. Its clocks stay its own."""

from typing import Any

from django.db import migrations

# Tried in order, as Cyprus has a Financial Ombudsman too.
BY_OMBUDSMAN = {
    "cyprus": {"refer_website": "https://www.financialombudsman.gov.cy", "names_regulator_and_courts": True},
    "financial ombudsman service": {
        "refer_website": "https://www.financial-ombudsman.org.uk",
        "refer_leaflet": "https://www.financial-ombudsman.org.uk/publications/ordering-leaflet/leaflet",
        "refer_is_free": True,
        "late_referrals": "refused",
        "confirm_resolved_within": "3 business days",
    },
    "australian financial complaints authority": {
        "refer_website": "https://www.afca.org.au",
        "refer_contacts": "1800 931 678; info@afca.org.au; GPO Box 3, Melbourne VIC 3001",
        "refer_is_free": True,
        "lists_each_issue": True,
    },
}


def fill_in(apps: Any, schema_editor: Any) -> None:
    desks = apps.get_model("disputes", "Desk").objects.using(schema_editor.connection.alias)
    for words, values in BY_OMBUDSMAN.items():
        desks.filter(refer_to__icontains=words, refer_website="").update(**values)


class Migration(migrations.Migration):
    dependencies = [("disputes", "0010_final_answers")]
    operations = [migrations.RunPython(fill_in, migrations.RunPython.noop)]
