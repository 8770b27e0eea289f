"""Settings that hold for only a server or a group, and what any setting was before it changed."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from brokerage.market.accounts import ACCOUNT_SETTINGS
from brokerage.market.instruments import SETTINGS
from brokerage.models.accounts import Account, Server
from brokerage.models.instruments import Instrument, check_sessions

INSTRUMENT_COLUMNS = (*(each for each in SETTINGS if each != "hours"), "sessions", "sessions_zone")
ACCOUNT_COLUMNS = ("group", "leverage", *ACCOUNT_SETTINGS)


def column(model: type[models.Model], name: str) -> "models.Field[Any, Any]":
    return next(each for each in model._meta.fields if each.name == name)


class GroupSettings(models.Model):
    """It has each of an instrument's settings. One that is left empty is inherited."""

    instrument = models.ForeignKey(Instrument, on_delete=models.CASCADE, related_name="group_settings")
    server = models.ForeignKey(
        Server, null=True, blank=True, on_delete=models.PROTECT, related_name="+", help_text="Empty: any server."
    )
    group = models.CharField(max_length=100, blank=True, help_text="Empty: all of the server's accounts.")

    class Meta:
        ordering = ["instrument", "server", "group"]
        verbose_name = verbose_name_plural = "group settings"

    def __str__(self) -> str:
        return f"{self.instrument} for {self.scope}"

    @property
    def scope(self) -> str:
        parts = (f"group {self.group}" if self.group else "", f"server {self.server}" if self.server else "")
        return " on ".join(filter(None, parts))

    @property
    def narrowness(self) -> tuple[bool, bool]:
        return bool(self.group), self.server_id is not None

    def clean(self) -> None:
        if not self.group and self.server_id is None:
            raise ValidationError("Name a server or a group. The whole site's settings are on the instrument.")
        check_sessions(*(getattr(self, name) for name in ("sessions", "sessions_zone")))
        alike = GroupSettings.objects.filter(instrument=self.instrument_id, server=self.server_id)
        if alike.filter(group__iexact=self.group).exclude(pk=self.pk).exists():
            raise ValidationError(f"There are settings for {self.scope} already: change those.")


def _inherited(name: str) -> "models.Field[Any, Any]":
    own = column(Instrument, name)
    options = {key: value for key, value in own.deconstruct()[3].items() if key != "default"}
    options["help_text"] = own.help_text.partition("Empty:")[0].strip()
    options |= {"blank": True, "null": not own.empty_strings_allowed}
    return type(own)(**options)


for _name in INSTRUMENT_COLUMNS:
    GroupSettings.add_to_class(_name, _inherited(_name))


class FormerSetting(models.Model):
    """An instrument, a group's settings and an account each hold their latest values. These are the earlier ones."""

    instrument = models.ForeignKey(Instrument, null=True, on_delete=models.CASCADE, related_name="former_settings")
    # With the instrument, where it is not the whole site's.
    group_settings = models.ForeignKey(
        GroupSettings, null=True, on_delete=models.CASCADE, related_name="former_settings"
    )
    account = models.ForeignKey(Account, null=True, on_delete=models.CASCADE, related_name="former_settings")
    name = models.CharField("setting", max_length=20)
    value = models.TextField(blank=True, help_text="Empty: none was set.")
    until = models.DateTimeField("until (UTC)")
    is_unknown = models.BooleanField("not known", default=False)

    class Meta:
        ordering = ["until", "pk"]
        verbose_name = "earlier value"

    def __str__(self) -> str:
        return f"{self.name} until {self.until:%Y-%m-%d %H:%M:%S}"

    @property
    def field(self) -> "models.Field[Any, Any]":
        owner = Account if self.account_id else GroupSettings if self.group_settings_id else Instrument
        return column(owner, self.name)

    @property
    def typed_value(self) -> Any:
        return self.field.to_python(self.value) if self.value else "" if self.field.empty_strings_allowed else None
