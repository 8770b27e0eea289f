"""What nobody has yet said of an account, and a verdict must not take for granted."""

from collections.abc import Sequence

from brokerage import models
from brokerage.market.accounts import Unproven


def unproven_of(accounts: Sequence[models.Account]) -> dict[int, list[Unproven]]:
    """By primary key. Select each account's `server` to ask this of many."""
    inferred = [each.pk for each in accounts if each.is_inferred and not each.server.has_stated_terms]
    without_terms = set(models.Account.objects.filter(pk__in=inferred, terms=None).values_list("pk", flat=True))
    links = models.PlatformLink.objects.filter(server__in={each.server_id for each in accounts if each.group})
    by_group = dict(links.values_list("server", "unproven"))
    return {
        each.pk: [
            *([Unproven.TERMS] if each.pk in without_terms else []),
            *map(Unproven, by_group.get(each.server_id, {}).get(each.group.casefold(), ())),
        ]
        for each in accounts
    }
