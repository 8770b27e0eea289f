import pytest

from disputes.inbox.reading.message import read
from disputes.inbox.reading.quoting import without_quotes
from tests.disputes.inbox.made_up import mail

OURS = "Which terminal did you use that morning?\n\nDid you open the position again afterwards?\n\nThe desk"
MARKED = "\n".join(f"> {line}" for line in OURS.split("\n"))
DESK = "The desk <desk@example.com>"
ANSWER = "The phone app.\n\nThanks,\nAlex\n- and it froze"
GMAIL = f"On Tue, 5 Mar 2024 at 10:05, {DESK} wrote:"
OUTLOOK = f"From: {DESK}\nSent: Tuesday, March 5, 2024 10:05 AM\nTo: Alex\nSubject: A question\n"
QUOTATIONS = [
    f"{GMAIL}\n\n{MARKED}",
    f"On Tue, Mar 5, 2024 at 10:05\u202fAM The desk <\ndesk@example.com> wrote:\n{MARKED}",
    f"El mar, 5 mar 2024 a las 10:05, The desk (<desk@example.com>)\nescribió:\n{MARKED}",
    f"Le mar. 5 mars 2024 à 10:05, {DESK} a\nécrit\xa0:\n{MARKED}",
    f"Am 05.03.24 um 10:05 schrieb The desk:\n{MARKED}",
    f"вт, 5 мар. 2024 г. в 10:05, {DESK}:\n{MARKED}",
    f"{DESK} 于2024年3月5日周二 10:05写道：\n{MARKED}",
    f"Sent from my iPhone\n\n> On 5 Mar 2024, at 10:05, {DESK} wrote:\n>\n{MARKED}",
    f"Envoyé de mon iPhone\n\n> Le 5 mars 2024 à 10:05, {DESK} a écrit :\n{MARKED}",
    f"El 5 mar 2024, a las 10:05, {DESK} escribió:\n\n{OURS}",
    f"{OUTLOOK}\n{OURS}",
    f"   {GMAIL}   {' '.join(OURS.split())}",
    f"-----Original Message-----\n{OUTLOOK}\n{OURS}",
    f"Get Outlook for iOS<https://example.com/o>\n{'_' * 32}\n{OUTLOOK}\n{OURS}",
    f"*De:* {DESK}\n*Enviado el:* martes, 5 de marzo de 2024 10:05\n*Para:* Alex\n*Asunto:* Una pregunta\n\n{OURS}",
    f"De\xa0: {DESK}\nEnvoyé\xa0: mardi 5 mars 2024 10:05\nÀ\xa0: Alex\nObjet\xa0: Une question\n\n{OURS}",
    f"От: {DESK}\nОтправлено: 5 марта 2024 г. 10:05\nКому: Alex\nТема: Вопрос\n\n{OURS}",
    f"-------- Original message --------From: {DESK} Date: 05/03/2024 10:05 To: Alex Subject: A question\n{OURS}",
]


@pytest.mark.parametrize("said_before", [[OURS], []], ids=["known", "unknown"])
@pytest.mark.parametrize("quotation", QUOTATIONS, ids=range(len(QUOTATIONS)))
def test_the_quotation_goes_and_the_answer_stays_whole(quotation, said_before):
    assert without_quotes(f"{ANSWER}\n\n{quotation}", said_before) == ANSWER


@pytest.mark.parametrize(
    "quotation",
    [
        "<div class=gmail_quote><div>On Tue, 5 Mar 2024 at 10:05, D &lt;<a>d@example.com</a>&gt; wrote:<br></div>"
        "<blockquote class=gmail_quote>{}</blockquote></div>",
        "<blockquote type=cite>On 5 Mar 2024, at 10:05, D wrote:<br><br></blockquote>"
        "<blockquote type=cite>{}</blockquote>",
        "<hr><div id=divRplyFwdMsg><b>From:</b> D &lt;d@example.com&gt;<br><b>Sent:</b> 5 March 2024 10:05<br>"
        "<b>To:</b> Alex<br><b>Subject:</b> A question</div><div>{}</div>",
    ],
    ids=["gmail", "apple", "outlook"],
)
def test_html_quotations(quotation):
    html = "<div>The phone app.</div>" + quotation.format(OURS.replace("\n", "<br>"))
    assert without_quotes(read(mail(html=html)).text, [OURS]) == "The phone app."


INLINE = "> Which terminal did you use that morning?\nThe app\n\n> Did you open the position again afterwards?\nNo"


@pytest.mark.parametrize("said_before", [[OURS], []], ids=["known", "unknown"])
def test_answers_between_marked_lines_keep_their_questions(said_before):
    assert without_quotes(f"{GMAIL}\n{INLINE}\n> The desk", said_before) == INLINE


def test_answers_typed_into_an_unmarked_quotation_are_found():
    assert without_quotes(f"Hello\n\n{OUTLOOK}\n{INLINE.replace('> ', '')}", [OURS]) == f"Hello\n\n{INLINE}"
    typed_in = MARKED.replace("afterwards?", "afterwards? NO")
    assert "afterwards? NO" in without_quotes(f"Hello\n{GMAIL}\n{typed_in}", [OURS])


@pytest.mark.parametrize("answer", ["No", "Si"])
def test_a_short_answer_is_not_taken_for_the_words_beside_it(answer):
    first, second = "¿Volvió a abrir la posición, sí o no?", "Si es así, díganos el número de la orden."
    assert f"\n{answer}" in without_quotes(f"Hola\n{OUTLOOK}\n{first}\n{answer}\n{second}", [f"{first}\n{second}"])


@pytest.mark.parametrize("answer", ["the desktop terminal on Windows", "The web terminal in a browser"])
def test_an_answer_in_the_questions_own_words_stays(answer):
    asked = "Was it the phone app or the desktop terminal on Windows?\nOr else:\nThe web terminal in a browser"
    assert without_quotes(f"Hello\n{OUTLOOK}\n{asked}\n{answer}", [asked]).endswith(answer)
    assert without_quotes(f"Hello\n{GMAIL}\n> {asked.splitlines()[0]}\n> the phone app", [asked]).endswith("app")


def test_a_wrapped_subject_and_an_undated_attribution_go_with_a_known_quotation():
    said_before = [f"A question about the complaint\n{OURS}"]
    assert without_quotes(f"Yes\n{OUTLOOK}about the complaint\n\n{OURS}", said_before) == "Yes"
    assert without_quotes(f"Yes\nOn Tuesday, the desk wrote:\n{MARKED}", said_before) == "Yes"


def test_an_answer_below_the_quotation_stays():
    assert without_quotes(f"{GMAIL}\n{MARKED}\n\nThe app.", [OURS]) == "The app."


def test_a_line_just_above_the_attribution_stays():
    assert without_quotes(f"It was at 10:05 in 2024\n{GMAIL}\n{MARKED}", [OURS]) == "It was at 10:05 in 2024"


@pytest.mark.parametrize(
    "text",
    [
        "On Monday your agent wrote:\n> we will refund you\nSo where is it?",
        "I lost\n> 500 USD",
        "The freeze:\nFrom: 2024-03-05 10:05\nTo: 2024-03-05 10:07\nTicket: 101",
        "Sent from my bank on Monday",
        f"See this.\n\n---------- Forwarded message ---------\n{OUTLOOK}\nWe promise a refund.",
        f"My answers are below.\n\n{OUTLOOK}\nA question that is not on record?\nYes",
        f"{OUTLOOK}\nA question that is not on record?\nYes",
    ],
    ids=range(7),
)
def test_what_may_be_the_clients_own_stays(text):
    assert without_quotes(text, [OURS]) == text


def test_what_the_client_cites_stays_beside_a_quotation_of_ours():
    cited = "On 1 March 2024 at 09:00 your agent wrote:\n> we will refund you in full\nSo where is it?"
    assert without_quotes(f"{cited}\n\n{GMAIL}\n{MARKED}", [OURS]) == cited
