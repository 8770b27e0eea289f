from decimal import Decimal
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brokerage import models
from disputes.engine.adjudication import adjudicate
from disputes.engine.files.case_reader import load_case
from disputes.models import Complaint
from disputes.replies.client_words import ClientWords
from disputes.replies.sentences import read


@cache
def coverage():
    """The stop loss at 1.09500 of ticket 101 met an error quote on 5 March 2024 at 10:05, and 620.00 USD is owed."""
    case = load_case(Path(__file__).parents[2] / "cases" / "uk-stop-loss-at-spike-is-paid-the-best-quote.toml")
    account = models.Account(server=models.Server(time_zone="Europe/Berlin"), login="5001", currency="USD")
    complaint = Complaint(account=account, occurred_at=case.complaint.occurred_at, claimed_amount=Decimal(1744))
    return ClientWords.beside_verdict(complaint, adjudicate(case).as_json()).coverage


def unanswered(text):
    return [each for each in read(text, coverage(), signed="Lucía Ejemplo") if not each.is_answered]


@pytest.mark.parametrize(
    "text",
    [
        "My stop loss was executed at a price that the market never had.",
        "Hello,\n\nMy EUR/USD position #101 was closed by a\nspike at 10:05 on 5 March. Please check.\n\nLucia Ejemplo",
        "My SL at 1.09500 was hit on 2024.03.05, but my chart never reached it. I claim $1,744.",
        "Hola. Mi stop loss se ejecutó a un precio que nunca existió. Reclamo 1.744,00 USD. Gracias.",
        "Bonjour, mon stop a été déclenché à 1,095 alors que le marché n’a jamais atteint ce prix. J'ai perdu 1 744 $.",
    ],
)
def test_what_is_plainly_about_the_finding_is_answered(text):
    assert unanswered(text) == []


@pytest.mark.parametrize(
    ("text", "topics"),
    [
        ("The app froze and nobody answered.", {"platform", "support"}),
        ("My stop loss was hit while the app was frozen.", {"platform"}),
        ("La aplicación se congeló y nadie contestó.", {"platform", "support"}),
        ("Votre conseiller a été impoli, et mon retrait attend toujours.", {"conduct", "payments"}),
        ("¿Y mi bono?", {"bonus", "question"}),
        ("Was my stop loss hit?", {"question"}),
        ("I would have made 900 USD.", {"lost_profit", "sum"}),
        ("I claim 900 USD.", {"sum"}),
        ("I claim 620 EUR.", {"sum"}),
        ("Ticket 102 was closed at the wrong price.", {"other_ticket"}),
        ("You closed my account.", {"account"}),
        ("Other brokers never had that price.", {"other_quotes"}),
        ("My stop loss was hit at 14:30.", set()),
        ("My stop loss was hit on 04/03/2024.", set()),
        ("My take profit was hit at the wrong price.", set()),
        ("My stop loss was not executed.", set()),
        ("My position was opened at the wrong price.", set()),
        ("I could not close my position.", set()),
        ("I never closed this position.", set()),
        ("The swap was wrong.", set()),
        ("My stop loss was hit because my son had my password.", set()),
        ("Mein Stop Loss wurde falsch ausgeführt.", set()),
        ("我的止损 stop loss 被触发了。", set()),
        ("It was not me.", set()),
        ("No.", set()),
        ("😡", set()),
    ],
)
def test_anything_else_is_not(text, topics):
    [point] = unanswered(f"My stop loss was hit by a spike. {text}")
    assert (point.text, set(point.topics)) == (text, topics)


@given(st.text() | st.text("0123456789.,:/ $h#%\n?"))
def test_any_text_is_shown_whole(text):
    assert "".join(each.text for each in read(text, coverage())) == text
