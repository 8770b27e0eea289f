"""What the writers of accounts and of instruments share: the platform's last word, and dated changes."""

from collections.abc import Collection, Mapping
from datetime import timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Model

from brokerage import models
from brokerage.changes import recording
from brokerage.changes.dating import Dating, Owner, date_changes, own_formers
from brokerage.evidence.bulk_rows import in_parts
from brokerage.market.errors import InputError
from brokerage.models.settings import column
from brokerage.platform_sync.runs import SyncRun

# If settings went unread for longer, a rollover may have passed at either rate.
_CLOSELY_WATCHED = timedelta(hours=1)


class Shelf:
    def __init__(self, run: SyncRun) -> None:
        self.run, self.link = run, run.link
        self.left_open: dict[str, str] = dict(run.link.left_open)

    @property
    def dating(self) -> Dating:
        return Dating(now=self.run.now, author=recording.Author(None, f"import {self.run.source.pk}, a sync"))

    def last_said(self, subjects: Collection[str]) -> dict[str, Any]:
        held = models.PlatformSetting.objects.filter(link=self.link)
        return {
            subject: values
            for some in in_parts(subjects)
            for subject, values in held.filter(subject__in=some).values_list("subject", "values")
        }

    def remember(self, said: Mapping[str, Any]) -> None:
        models.PlatformSetting.objects.bulk_create(
            (models.PlatformSetting(link=self.link, subject=subject, values=each) for subject, each in said.items()),
            batch_size=2_000,
            update_conflicts=True,
            unique_fields=["link", "subject"],
            update_fields=["values"],
        )

    def tell(self, subject: str, sentence: str) -> None:
        """An empty sentence says that nothing is open about the subject any more."""
        if sentence:
            self.left_open[subject] = sentence
        else:
            self.left_open.pop(subject, None)

    def change(self, row: Model, texts: Mapping[str, str | None]) -> None:
        """From now on. Raises InputError, so call it within a savepoint."""
        wanted = {name: typed(type(row), name, text) for name, text in texts.items()}
        if not (wanted := {name: value for name, value in wanted.items() if value != getattr(row, name)}):
            return
        before, dating = recording.values_of(row), self.dating
        if isinstance(row, Owner):
            wanted = date_changes(row, wanted, dating)
            if not isinstance(row, models.Account):
                self._doubt_the_interval(row, wanted)
        for name, value in wanted.items():
            setattr(row, name, value)
        row.save()
        recording.saved(row, before, dating.author)

    def _doubt_the_interval(self, row: Owner, names: Collection[str]) -> None:
        """The old value is known up to the last look, and the new one from this. Between them it was either."""
        last, now = self.link.settings_read_at, self.run.now
        if last is None or now - last <= _CLOSELY_WATCHED:
            return
        formers = own_formers(row)
        for former in (each for each in formers if each.until == now and each.name in names and not each.is_unknown):
            if not any(each.name == former.name and last <= each.until < now for each in formers):
                models.FormerSetting.objects.filter(pk=former.pk).update(until=last)
                former.pk, former.value, former.is_unknown = None, "", True
                former.save()


def typed(model: type[Model], name: str, text: str | None) -> Any:
    field = column(model, name)
    if text is None:
        return None if field.null else field.get_default()
    try:
        return field.clean(text, None)
    except ValidationError as error:
        raise InputError(error.messages[0].rstrip("."), place=name.replace("_", " ")) from None
