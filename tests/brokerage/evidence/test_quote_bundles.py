import random
import zipfile
from datetime import UTC, date, datetime, timedelta
from functools import partial

import pytest
from django.db import transaction

from brokerage.evidence import importing, parquet, quote_bundles, quote_writer
from brokerage.evidence.coverage import quote_coverage
from brokerage.evidence.quote_arrays import columns, take
from brokerage.evidence.quote_base import days_held, load_quotes
from brokerage.evidence.withdrawal import withdraw
from brokerage.market.errors import InputError
from brokerage.models import QuoteFile

HOUR, DAY, WEEK, MONTH = 60, 24 * 60, 7 * 24 * 60, None
at = partial(datetime, tzinfo=UTC)


def bars(start, minutes, count, *, skipping=(), price=100, digits=2):
    def time_of(step):
        if minutes is MONTH:
            return at(start.year + (start.month + step) // 12, (start.month + step) % 12 + 1, 1)
        return start + timedelta(minutes=minutes * step)

    rows = (f"{time_of(n):%F %T}{f',{price + n}.{1:0{digits}}' * 4}\n" for n in range(count) if n not in skipping)
    return "time,open,high,low,close\n" + "".join(rows)


def stored_files():
    return sorted(path.name.rpartition("-bars")[0] for path in parquet.quotes_dir().rglob("*.parquet"))


@pytest.mark.parametrize(
    ("start", "minutes", "count", "files"),
    [
        (at(2024, 3, 5, 23, 59), 0.5, 4, ["2024-03-05", "2024-03-06"]),
        (at(2024, 1, 29), 5, 1500, ["2024-01", "2024-02"]),
        (at(2023, 12, 1), 4 * HOUR, 900, ["2023", "2024"]),
        (at(2019, 1, 1), DAY, 800, ["2010-2019", "2020-2029"]),
        (at(2018, 1, 7), WEEK, 200, ["2000-2099"]),
        (at(2014, 1, 1), MONTH, 120, ["2000-2099"]),
    ],
)
def test_the_longer_the_bars_the_more_a_file_spans(bring, start, minutes, count, files):
    zone = "UTC" if minutes and minutes < DAY else "Europe/Athens"
    bring("a.csv", bars(start, minutes, count), symbol="EURUSD", digits=2, time_zone=zone)
    assert stored_files() == files
    opens = load_quotes("EURUSD", days_held("EURUSD"), digits=2).bars.opens
    assert opens.tolist() == [(100 + step) * 100 + 1 for step in range(count)]


def test_a_bundle_that_has_lost_bars_is_refused(bring):
    bring("a.csv", bars(at(2024, 3, 4), DAY, 3), symbol="EURUSD", digits=2)
    path = QuoteFile.objects.first().path
    parquet.write(path, take(parquet.read(path), slice(2)))
    with pytest.raises(InputError, match="missing or damaged"):
        load_quotes("EURUSD", [date(2024, 3, 6)], digits=2)


def history(seed, folder, monkeypatch, *, is_bundled):
    """Every answer after each of some overlapping imports and withdrawals."""
    chance, answers, active = random.Random(seed), [], []
    # The end of a decade, or a night on which the clocks change.
    centre = chance.choice([at(2020, 1, 1), at(2024, 3, 31)])
    days = [centre.date() + timedelta(days=step) for step in range(-40, 41)]
    lengths = chance.sample([1, 5, HOUR, 4 * HOUR, DAY, DAY, WEEK, MONTH], 2)
    for step in range(6):
        with monkeypatch.context() as patch:
            patch.setattr(quote_bundles, "_MOST_UNWRITTEN_BARS", chance.choice([7, 500_000]))
            if not is_bundled(step):
                patch.setattr(quote_writer, "period_of", lambda *_: "")
            if step > 2 and active and chance.random() < 0.6:
                withdraw(active.pop(chance.randrange(len(active))), reason="Wrong")
            else:
                minutes = chance.choice(lengths)
                with zipfile.ZipFile(folder / f"{step}.zip", "w") as archive:
                    for member in range(chance.randint(1, 2)):
                        start = centre - timedelta(minutes=(minutes or 4 * DAY) * chance.randint(0, 15))
                        shape = {"skipping": chance.sample(range(3, 20), 4), "digits": chance.choice([2, 3])}
                        text = bars(start, minutes, 20, price=1000 * step + 100 * member + 1, **shape)
                        archive.writestr(f"{member}.csv", text)
                zone = "UTC+2" if minutes and minutes < DAY else "Europe/Athens"
                active.append(importing.import_path(folder / f"{step}.zip", {"symbol": "X", "time_zone": zone}).source)
        for asked in (days, days[40:41], chance.sample(days[35:45], 4)):
            for digits in (2, 4):
                try:
                    held = load_quotes("X", asked, digits=digits).bars
                    answers.append(held and {name: column.tolist() for name, column in columns(held).items()})
                except InputError as error:
                    answers.append(str(error))
        catalogue = QuoteFile.objects.order_by("pk").values_list("day", "rows", "rows_already_held", "spans", "cuts")
        answers += [days_held("X"), quote_coverage(days[35:45]), list(catalogue)]
    return answers, set(QuoteFile.objects.exclude(path="").values_list("path", flat=True))


@pytest.mark.parametrize("seed", range(8))
def test_bundles_alone_or_among_daily_files_answer_as_daily_files_do(seed, tmp_path, monkeypatch, settings):
    ways = {"daily": lambda _: False, "bundled": lambda _: True, "upgraded": lambda step: step >= 2}
    answers, counts = {}, {}
    for name, is_bundled in ways.items():
        settings.DATA_DIR = tmp_path / name
        with transaction.atomic():
            answers[name], listed = history(seed, tmp_path, monkeypatch, is_bundled=is_bundled)
            transaction.set_rollback(True)
        assert set(parquet.quotes_dir().rglob("*.parquet")) == {parquet.quotes_dir() / path for path in listed}
        counts[name] = len(listed)
    assert answers["daily"] == answers["bundled"] == answers["upgraded"]
    assert any(isinstance(answer, dict) and answer.get("opens") for answer in answers["daily"])
    assert counts["bundled"] <= counts["daily"]
