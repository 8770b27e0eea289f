"""The questions of a priced review. Only officers read them, so they are not translated. Yes is for the client."""

from disputes.engine.verdict import Asked

QUESTIONS: dict[str, str] = {
    Asked.NO_HEDGE_RECORD: "Is the company without a hedge record that accounts for the worse price?",
    Asked.COMPANY_ACTS: "The terms leave the company free here. Will it put this right?",
    Asked.PAY_TO_LATER_CLOSE: "Should we pay the difference to where its own level would have closed it since?",
    Asked.PAY_TO_VALID_QUOTE: "Should the deal stand, and we pay the difference to the valid quote of that moment?",
    Asked.VOID_LEAVING_CREDIT: "Should we void the position, and leave the client what it has earned?",
    Asked.UNDO_EXECUTION: "Should this execution be treated as one that should not have happened?",
    Asked.NOT_ENTITLED: "Did the company take this without being entitled to it?",
    Asked.NOT_ASKED_FOR: "Was this deal made without the client’s asking for it?",
    Asked.CLOSED_BY_SERVER: "Was it the server that closed the position, and not the client?",
    Asked.CLOSED_BY_CLIENT: "Was it the client who closed the position, and not its order?",
    Asked.SETTINGS_RIGHT: "Are the settings that we hold right for that time, so that the replay stands?",
    Asked.SPREAD_UNJUSTIFIED: "Was the wider spread without justification?",
    Asked.STOP_OUT_FOLLOWED: "Was the earlier debit or deal wrong, so that this stop out should be undone?",
    Asked.OWN_DEPOSIT: "Was that later payment the client’s own money, so that the overdraft is still ours to bear?",
    Asked.PART_OF_COMPLAINT: "Is this, which happened at the same time, part of what the client complains of?",
}
