"""For each obstacle: what is missing, and what would settle it."""

from django.utils.translation import gettext_lazy as _

from disputes.wording.sentences import Sentence

_IMPORT_LOG = _("The server log for that time would settle it.")
_CHOOSE = _("An officer must choose the remedy.")
_SPECIFY = _("Entering that in the instrument’s specification would settle it.")
_WHOLE_LOG = _("A complete server log for the ticket would settle it.")
_IMPORT_SWAPS = _("A log that shows each night’s swap would settle it.")
_WHO_CHANGED_IT = _("It was noticed {changed_when}. An officer must find out why, and which version is true.")
_CHECK_POSITIONS = _("An officer must check why, and what the account held afterwards.")
_LIKELIEST = (
    _("The platform’s figure would follow if {setting} for {setting_symbol} were {setting_value}."),
    _("The platform’s figure would follow if {setting} were {setting_value}."),
    _("The likeliest cause is {setting} for {setting_symbol}."),
    _("The likeliest cause is {setting}."),
)

OBSTACLES: dict[str, tuple[Sentence, Sentence]] = {
    "quotes_missing": (
        (
            _("No {symbol} quotes are held for {only_at}."),
            _("No {symbol} quotes are held from {from_at} to {until_at}."),
        ),
        _("Ticks for that time, from another source if need be, would settle it."),
    ),
    "bars_only": (
        _("Only price bars are held for {symbol} at that time, and they show neither asks nor the order of prices."),
        _("Ticks for that time, from another source if need be, would settle it."),
    ),
    "bar_may_hide_spike": (
        _("Only price bars are held for {symbol}, and that of {bar_at} is so tall that it may hide an error quote."),
        _("Ticks for that time, from another source if need be, would settle it."),
    ),
    "close_reason_unknown": (
        _("The statement has no comments, so it does not say who or what closed ticket {ticket}."),
        _IMPORT_LOG,
    ),
    "dividend_unassigned": (
        _("A dividend entry names no instrument, and {symbol} is not the only one that it may be for."),
        _("An officer must examine it."),
    ),
    "rate_missing": (
        _("No rate from {from_currency} to {to_currency} is held for {moment_at}."),
        _("Quotes of that currency pair for that time would settle it."),
    ),
    "book_too_thin": (
        _("The order book held for {symbol} is too thin to price {volume_lots}."),
        _("The full depth of the book at that time would settle it."),
    ),
    "log_missing": (
        (_("No log is held for {only_at}."), _("No log is held from {from_at} to {until_at}.")),
        _IMPORT_LOG,
    ),
    "statement_only": (
        (
            _("Only a statement is held for {only_at}, and a statement does not show instructions."),
            _("Only a statement is held from {from_at} to {until_at}, and a statement does not show instructions."),
        ),
        _IMPORT_LOG,
    ),
    "opening_missing": (_("The records do not show how ticket {ticket} was opened or placed."), _WHOLE_LOG),
    "level_unknown": (
        _("The records do not show the order’s level on ticket {ticket}, or when it was set."),
        _WHOLE_LOG,
    ),
    "log_contradictory": (_("The log contradicts itself about ticket {ticket} {moment_when}."), _WHOLE_LOG),
    "close_by_unmatched": (
        _("The log shows no opposite position against which ticket {ticket} was closed."),
        _WHOLE_LOG,
    ),
    "request_incomplete": (_("The log does not show in full what was asked for {moment_when}."), _IMPORT_LOG),
    "close_order_unknown": (
        _("Several positions were stopped out {moment_when}, and a statement does not show in what order."),
        _IMPORT_LOG,
    ),
    "sources_disagree": (
        (
            _("The statement shows an entry on ticket {ticket} {moment_when} that the server log does not."),
            _("The statement shows an entry {moment_when} that the server log does not."),
        ),
        _("Withdrawing whichever of the two is wrong would settle it."),
    ),
    "statements_disagree": (
        (
            _("Two statements differ about ticket {ticket} {moment_when}."),
            _("Two statements differ about an entry {moment_when}."),
        ),
        _("Withdrawing whichever of the two is wrong would settle it."),
    ),
    "row_rewritten": (
        (
            _("The platform’s record of {booked_at} ({row}) was changed afterwards, from {old_price} to {new_price}."),
            _("The platform’s record of {booked_at} ({row}) was changed afterwards, from {old_lots} to {new_lots}."),
            _(
                "The platform’s record of {booked_at} ({row}) was changed afterwards, from {old_amount} to "
                "{new_amount}."
            ),
            _("The platform’s record of {booked_at} ({row}) was changed afterwards."),
        ),
        _WHO_CHANGED_IT,
    ),
    "row_vanished": (_("The platform’s record of {booked_at} ({row}) is no longer there."), _WHO_CHANGED_IT),
    "fill_busted": (_("The fill of ticket {ticket} {booked_when} was taken back {changed_when}."), _CHECK_POSITIONS),
    "fill_resized": (
        _("The volume of the fill of ticket {ticket} {booked_when} was corrected {changed_when}."),
        _CHECK_POSITIONS,
    ),
    "corrected_fill_missing": (
        _("A fill was corrected or taken back {changed_when}, and the records do not show that fill."),
        _("The log that holds the fill would settle it."),
    ),
    "fill_resent_otherwise": (
        _("The fill of ticket {ticket} {booked_when} was sent again with another price or volume."),
        _("An officer must examine it."),
    ),
    "line_unread": (
        _("Line {line} of {file} could not be read, and may concern this dispute."),
        _("An officer must read that line, or import a corrected file."),
    ),
    "clock_shifted": (
        _("The logged deals match the quotes only if the log’s times are moved by {hours} h."),
        _("Importing the log or the quotes again in the right time zone would settle it."),
    ),
    "too_early": (
        _("The server has until {until_at} to act."),
        _("Investigating again after that, with the log up to then, would settle it."),
    ),
    "balance_unknown": (
        _("The account’s balance at that time is not known."),
        _("A statement, or a snapshot of the account from before the event, would settle it."),
    ),
    "swaps_missing": (_("The swaps and other entries from {from_at} to {until_at} are not known."), _IMPORT_SWAPS),
    "swap_undated": (_("The records give only a total swap for ticket {ticket}, with no dates."), _IMPORT_SWAPS),
    "stop_out_level_unknown": (
        _("The account’s stop-out level is not known."),
        _("Entering that on the account would settle it."),
    ),
    "leverage_unknown": (
        _("The account’s leverage is not known."),
        _("Entering that on the account would settle it."),
    ),
    "terms_unknown": (
        _("It is not known which terms of business hold for the account."),
        _("Entering that on the account would settle it."),
    ),
    "group_settings_unknown": (
        _("The platform has settings for the account’s group that could not be matched to its instruments."),
        _("An officer must examine it."),
    ),
    "freeze_unknown": (
        _("It is not recorded whether, or when, the account was frozen."),
        _("Entering that on the account would settle it."),
    ),
    "deficit_unknown": (
        _("No negative balance is recorded on another account of the same holder."),
        _("Entering that on the account would settle it."),
    ),
    "instrument_unknown": (
        _("No specification is held for the instrument {symbol}."),
        _("Entering its contract size, digits and currencies would settle it."),
    ),
    "commission_unknown": (_("The rate of commission for {symbol} is not known."), _SPECIFY),
    "swap_points_unknown": (_("The swap rate for {symbol} is not known."), _SPECIFY),
    "triple_night_unknown": (_("It is not known on which night the swap for {symbol} is tripled."), _SPECIFY),
    "result_differs": (
        _("The result booked was {booked_amount}, but the prices give {due_amount}."),
        (*_LIKELIEST, _("An officer must check the instrument’s contract size: one of the two figures is wrong.")),
    ),
    "stop_out_differs": (
        (
            _(
                "For the stop out {printed_when}, the platform printed a margin of {printed_margin_amount} and equity "
                "of {printed_equity_amount}, but the replay gives {replayed_margin_amount} and "
                "{replayed_equity_amount}."
            ),
            _(
                "For the stop out {printed_when}, the platform printed a margin of {printed_margin_amount}, but the "
                "replay gives {replayed_margin_amount}."
            ),
            _(
                "For the stop out {printed_when}, the platform printed equity of {printed_equity_amount}, but the "
                "replay gives {replayed_equity_amount}."
            ),
            _(
                "For the stop out {printed_when}, the platform printed a level of {printed_level_percent}, but the "
                "replay gives {replayed_level_percent}."
            ),
        ),
        _LIKELIEST,
    ),
    "statement_differs": (
        (
            _(
                "The statement of {printed_at} shows a margin of {printed_margin_amount}, but the replay gives "
                "{replayed_margin_amount}."
            ),
            _(
                "The statement of {printed_at} shows a balance of {printed_balance_amount}, but the replay gives "
                "{replayed_balance_amount}."
            ),
        ),
        _LIKELIEST,
    ),
    "settings_known_later": (
        _("The settings for {symbol} are known only from {known_at}, and may have been others then."),
        _("Entering what they were at that time would settle it."),
    ),
    "measured_at_error_quote": (
        _("The platform may have measured the equity at an error quote of {symbol}."),
        _("An officer must examine it."),
    ),
    "hedged_margin_unknown": (
        _("It is not known how much margin hedged volume of {symbol} takes, and the answer depends on that."),
        _SPECIFY,
    ),
    "retail_class_unknown": (
        _("It is not known which leverage cap holds for {symbol}, and the answer depends on that."),
        _SPECIFY,
    ),
    "swap_days_unknown": (
        _("{symbol} trades at weekends, and it is not known on which nights it is charged."),
        _SPECIFY,
    ),
    "split_unadjusted": (
        _(
            "Ticket {ticket} was open when {symbol} was split {split_when}, so its prices and the quotes cannot be "
            "compared."
        ),
        _("An officer must examine it."),
    ),
    "split_since": (_("{symbol} was split {moment_when}, so later prices cannot be compared with it."), _CHOOSE),
    "roll_since": (
        _("{symbol} moved to its next contract {moment_when}, so later prices cannot be compared with it."),
        _CHOOSE,
    ),
    "takes_back_profit": (_("Undoing it would take back a profit of {profit_amount}."), _CHOOSE),
    "triggered_since": (
        _("Had the position stayed open, its {order} would have been triggered {trigger_when}."),
        _CHOOSE,
    ),
    "netted_position": (_("Ticket {ticket} was merged with other deals, and cannot be undone by itself."), _CHOOSE),
    "order_executed_since": (_("The order was executed at its old level {moment_when}."), _CHOOSE),
    "misplaced_level_executed": (_("That level has since closed the position, {moment_when}."), _CHOOSE),
    # Only in verdicts that version 1.0.0 stored.
    "remedies_conflict": (_("One finding would change the position’s levels, and another would close it."), _CHOOSE),
    "many_requests": (_("A later attempt was rightly declined because there had been too many requests."), _CHOOSE),
    "company_must_open": (
        _("The terms give this remedy only in a dispute that the company opens."),
        _("The company can open one for this ticket."),
    ),
}
UNKNOWN_OBSTACLE = (_("The records held cannot settle this point."), _("An officer must examine it."))
