"""The saved replies, under Set-up."""

from django import forms
from django.contrib import admin
from unfold.admin import ModelAdmin
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from brokerage.admin.base import Removable
from disputes.models import SavedReply


class SavedReplyForm(forms.ModelForm):
    topics = forms.MultipleChoiceField(
        label="It suits",
        help_text="It is offered first where one of these comes up.",
        choices=SavedReply.Topic.choices,
        required=False,
        widget=UnfoldAdminCheckboxSelectMultipleWidget,
    )


@admin.register(SavedReply)
class SavedReplyAdmin(Removable, ModelAdmin):
    form = SavedReplyForm
    fields = ["title", "language", "text", "topics"]
    list_display = ["title", "language", "suits"]
    list_filter = ["language"]
    search_fields = ["title", "text"]
    actions = None

    @admin.display
    def suits(self, reply: SavedReply) -> str:
        return "; ".join(str(each.label) for each in SavedReply.Topic if each in reply.topics)
