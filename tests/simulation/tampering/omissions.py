"""One row is dropped, and what is left shows that something was not done."""

from tests.simulation.tampering.record import dropped
from tests.simulation.terms import SECOND


def _in_good_time(record, row):
    """Slowness alone is no breach, so the log must outlast the request limit."""
    return row.time < record.end - record.limit


def close_at_a_level(record):
    for row, fill in record.fills("close"):
        symbol = fill.execution.subject.symbol
        # On a netting account the next deal would then close it, perhaps soon and at a better price.
        later = any(each.line > row.line and each.symbol == symbol for each in record.of_kind("open"))
        last = not record.after(row) and not (record.server.settings.netting and later)
        if row.reason in ("stop_loss", "take_profit") and last and _in_good_time(record, row):
            yield dropped(row)


def answer_to_a_request(record):
    for row, _ in record.answers("close", "modify", "cancel"):
        # A later row of the same kind could pass for the answer.
        if _in_good_time(record, row) and not any(each.kind == row.kind for each in record.after(row)):
            yield dropped(row)


def swap_that_was_earned(record):
    for row in record.of_kind("swap"):
        # A position that is opened or closed during the rollover need not be rolled.
        near = any(abs(each.at - row.earliest_us) < 16 * SECOND for each in record.server.executions)
        if row.amount > 0 and not near and _in_good_time(record, row):
            yield dropped(row)


def level_that_closed_the_position(record):
    """The only row that set the stop loss."""
    for row in record.of_kind("modify"):
        closes = [each for each in record.after(row) if each.reason == "stop_loss"]
        setters = [each for each in record.rows if each.ticket == row.ticket and each.stop_loss]
        carried = any(held.ticket == row.ticket for held, _ in record.server.carried)
        if closes and closes[0].ticket == row.ticket and setters == [row] and not carried:
            yield dropped(row)


OMISSIONS = (close_at_a_level, answer_to_a_request, swap_that_was_earned, level_that_closed_the_position)
