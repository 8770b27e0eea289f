from django.db import migrations, models

import disputes.regulators


class Migration(migrations.Migration):
    dependencies = [
        ("disputes", "0009_provided_replies"),
    ]

    operations = [
        migrations.AddField(
            model_name="desk",
            name="confirm_resolved_within",
            field=models.CharField(
                blank=True,
                help_text="An offer that is accepted by then is confirmed as resolving the complaint.",
                max_length=30,
                validators=[disputes.regulators.validate_period],
            ),
        ),
        migrations.AddField(
            model_name="desk",
            name="late_referrals",
            field=models.CharField(
                blank=True,
                choices=[("refused", "We do not waive the time limits"), ("allowed", "We waive the time limits")],
                help_text="Empty: letters say nothing of a waiver.",
                max_length=10,
            ),
        ),
        migrations.AddField(
            model_name="desk",
            name="lists_each_issue",
            field=models.BooleanField(default=False, help_text="Each gets a heading that gives its outcome."),
        ),
        migrations.AddField(
            model_name="desk",
            name="names_regulator_and_courts",
            field=models.BooleanField(default=False, help_text="As further places to turn to."),
        ),
        migrations.AddField(
            model_name="desk",
            name="refer_contacts",
            field=models.CharField(
                blank=True, help_text="Phone, e-mail, address.", max_length=300, verbose_name="its contacts"
            ),
        ),
        migrations.AddField(
            model_name="desk",
            name="refer_is_free",
            field=models.BooleanField(default=False, verbose_name="it is free to the client"),
        ),
        migrations.AddField(
            model_name="desk",
            name="refer_leaflet",
            field=models.URLField(
                blank=True, help_text="Enclose a copy with a letter sent by post.", verbose_name="its leaflet"
            ),
        ),
        migrations.AddField(
            model_name="desk",
            name="refer_website",
            field=models.URLField(
                blank=True, help_text="Of the body that the client may go to.", verbose_name="its website"
            ),
        ),
    ]
