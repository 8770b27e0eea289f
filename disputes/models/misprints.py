from django.db import models

from disputes.models.correspondence import Letter


class Misprint(models.Model):
    """A letter that was issued with boxes in place of characters that no installed font had."""

    letter = models.OneToOneField(Letter, on_delete=models.PROTECT, related_name="misprint")
    characters = models.TextField()

    class Meta:
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.letter)
