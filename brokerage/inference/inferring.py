"""Makes the accounts and instruments that an imported statement names and proves."""

from collections.abc import Iterable
from dataclasses import replace

from django.core.exceptions import ValidationError

from brokerage import models
from brokerage.changes.recording import Author
from brokerage.evidence.facts import contract_sizes
from brokerage.evidence.options import ImportOptions
from brokerage.evidence.originals import checked_original
from brokerage.evidence.runs import changing_evidence
from brokerage.evidence.signals import announce_change
from brokerage.formats.detect import read_path
from brokerage.inference.contracts import currency_of
from brokerage.inference.gaps import listed, unknown_logins, unknown_symbols, unnamed_holder
from brokerage.inference.instruments import infer_instruments
from brokerage.inference.samples import Samples
from brokerage.market.accounts import Account
from brokerage.market.errors import InputError
from brokerage.market.events import Event, LogKind
from brokerage.models.fields import validate_currency


def infer(source: models.Import, author: Author | None = None) -> None:
    """Reads an active import's original again. It may be repeated, as when the quotes for a conversion have come."""
    if source.status != models.Import.Status.ACTIVE or source.link_id:
        raise InputError("only an active import of a file can be inferred from", file=source.name)
    if not source.log_files.exists() or not (unknown_logins(source) or unknown_symbols(source)):
        return
    samples, headings = _read(source)
    with changing_evidence():
        before = source.inferences.count()
        left_open = _infer_accounts(source, samples, headings)
        currencies = dict(models.Account.objects.filter(server=source.server).values_list("login", "currency"))
        # The results are in the statement's currency, whatever an account of that login is held in.
        currencies |= {login: each.currency for login, each in headings.items() if each.currency}
        causes = infer_instruments(samples, currencies, source, author or Author.of_import(source))
        source.left_open = left_open + [f"No instrument was made for {each}: {causes[each]}." for each in causes]
        source.save(update_fields=["left_open"])
        if source.inferences.count() > before:
            announce_change(source.pk)


def _read(source: models.Import) -> tuple[Samples, dict[str, Account]]:
    options = replace(ImportOptions.from_dict(source.options).for_reading(), contract_sizes=contract_sizes())
    samples, headings = Samples(), dict[str, Account]()
    for reading in read_path(checked_original(source), options, name=source.name):
        if reading.kind not in tuple(LogKind):
            continue
        events: Iterable[Event] = (each for each in reading.items if isinstance(each, Event))
        for event in events:
            samples.add(event if event.login else replace(event, login=options.login))
        headings |= {each.login or options.login: each for each in reading.snapshots}
        if (currency := reading.figures.get("currency")) and len(source.logins) == 1:
            login = source.logins[0]
            headings.setdefault(login, Account(login=login, currency=str(currency), leverage=0))
    return samples, headings


def _infer_accounts(source: models.Import, samples: Samples, headings: dict[str, Account]) -> list[str]:
    unproved, server = [], source.server
    assert server is not None
    for login in unknown_logins(source):
        heading = headings.get(login) or Account(login=login, currency="", leverage=0)
        currency = (heading.currency, "the statement says so") if _is_code(heading.currency) else None
        if (currency := currency or currency_of(login, samples.by_symbol)) is None or len(login) > 64:
            unproved.append(login)
            continue
        values = [("currency", *currency)]
        if heading.leverage:
            values.append(("leverage", str(heading.leverage), "the statement says so, of the day that it was printed"))
        if heading.netting:
            values.append(("netting", "True", "the statement shows it"))
        account = models.Account.objects.create(
            server=server,
            login=login,
            client=models.Client.objects.create(name=unnamed_holder(login)),
            currency=currency[0],
            leverage=heading.leverage or None,
            platform=heading.platform or "",
            netting=heading.netting,
            is_inferred=True,
        )
        models.Inference.objects.create(account=account, source=source, values=values)
    return [f"No account was made for {listed(unproved, 'login')}: the file does not prove the currency."] * bool(
        unproved
    )


def _is_code(currency: str) -> bool:
    try:
        validate_currency(currency)
    except ValidationError:
        return False
    return True
