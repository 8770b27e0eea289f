from django.conf import settings
from django.db import models


class SavedReply(models.Model):
    """Words that an officer can put into a letter or a message, and then change."""

    class Topic(models.TextChoices):
        PLATFORM = "platform", "The app or the connection"
        SUPPORT = "support", "No answer from support"
        CONDUCT = "conduct", "How the client was treated"
        PAYMENTS = "payments", "A withdrawal or a deposit"
        BONUS = "bonus", "A bonus"
        ACCOUNT = "account", "A blocked or closed account"
        LOST_PROFIT = "lost_profit", "Lost profit or distress"
        OTHER_QUOTES = "other_quotes", "Prices elsewhere"
        OTHER_TICKET = "other_ticket", "A ticket that no finding covers"
        SUM = "sum", "A sum that is not the one claimed"
        ESCALATION = "escalation", "The ombudsman, a regulator or a lawyer"
        QUESTION = "question", "A question"
        APPEAL = "appeal", "An appeal"
        GOODWILL = "goodwill", "An offer of goodwill"
        MESSAGE = "message", "A message or a question to the client"

    title = models.CharField(max_length=80, help_text="Only officers see it.")
    language = models.CharField(
        max_length=8, choices=settings.LANGUAGES, help_text="It is offered on complaints in this language."
    )
    text = models.TextField(
        max_length=5000,
        help_text="Put what the officer must fill in between square brackets, like [date]. It cannot be sent unfilled.",
    )
    topics = models.JSONField(default=list, blank=True)

    class Meta:
        ordering = ["title", "language"]
        verbose_name_plural = "saved replies"
        constraints = [models.UniqueConstraint(fields=["title", "language"], name="reply_saved_once")]

    def __str__(self) -> str:
        return self.title
