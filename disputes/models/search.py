"""What `disputes.search` derives from a complaint. All of it can be made again."""

from django.db import models

from disputes.models.complaints import Complaint


class SearchEntry(models.Model):
    """Its terms are in `disputes_searchterms`, which has no model, since it differs between the databases."""

    complaint = models.OneToOneField(Complaint, primary_key=True, on_delete=models.CASCADE, related_name="search_entry")
    # Bytes, which sort alike under every collation.
    client_order = models.BinaryField()
    outcome_order = models.BinaryField(null=True)
    digest = models.CharField(max_length=32, help_text="Of the terms and the sort keys.")

    class Meta:
        verbose_name_plural = "search entries"
        default_permissions = ()
        indexes = [
            models.Index(fields=["client_order", "complaint"], name="queue_by_client"),
            models.Index(fields=["outcome_order", "complaint"], name="queue_by_outcome"),
        ]

    def __str__(self) -> str:
        return str(self.pk)
