"""One made-up mail for the demo's inbox."""

from datetime import date
from email.message import EmailMessage

from django.utils import timezone

from disputes.inbox import receiving


def put_mail_in_inbox(day: date) -> None:
    """`day` is that of the demo's trades. The same mail again is stored once."""
    mail = EmailMessage()
    mail["From"], mail["To"] = "Lucía Ejemplo <lucia@example.com>", "complaints@example.com"
    mail["Subject"], mail["Message-ID"] = "Comisión cobrada de más", "<made-up-1@example.com>"
    mail.set_content(
        f"Buenos días:\n\nEl {day:%d/%m/%Y} a las 10:05 me cobraron una comisión por la orden 48201, en mi cuenta "
        "7002. Nadie me avisó de ella. Les pido que me devuelvan los 14,00 USD.\n\nLucía Ejemplo\n"
    )
    receiving.receive(mail.as_bytes(), now=timezone.now())
