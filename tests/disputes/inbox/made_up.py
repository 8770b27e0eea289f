"""Made-up mails."""

import itertools
from email.message import EmailMessage

_numbers = itertools.count(1)


def mail(text="Hello.", *, sender="alex@example.com", subject="A matter", files=(), html=None, **headers):
    """Headers are named like in_reply_to."""
    message = EmailMessage()
    usual = {"from": sender, "subject": subject, "message_id": f"<{next(_numbers)}@client.example>"}
    for name, value in (usual | headers).items():
        message[name.replace("_", "-").title()] = value
    message.set_content(html or text, subtype="html" if html else "plain")
    for name, content in files:
        message.add_attachment(content, "application", "octet-stream", filename=name)
    return message.as_bytes()


def report(message_id, to, *, action="failed", references="", more=""):
    """A delivery status notification, as the standard has it."""
    return f"""{more}From: Mail Delivery System <MAILER-DAEMON@mail.example>
Subject: Report
Message-ID: <{next(_numbers)}@mail.example>
Content-Type: multipart/report; report-type=delivery-status; boundary=b

--b

About your mail.
--b
Content-Type: message/delivery-status

Reporting-MTA: dns; mail.example

Final-Recipient: rfc822; {to}
Action: {action}
Diagnostic-Code: smtp; 550 5.1.1 No such
    mailbox here

--b
Content-Type: text/rfc822-headers

References: {references}
To: {to}
Message-ID:
 {message_id}

--b--
""".encode()
