"""The inbox has pages of its own, in `inbox_pages`."""

from django.contrib import admin

from disputes.admin.complaints import OwnPagesAdmin
from disputes.models import IncomingMail


@admin.register(IncomingMail)
class InboxAdmin(OwnPagesAdmin):
    routes = {
        "changelist": ("", "inbox_pages.show_inbox"),
        "change": ("<int:pk>/", "inbox_pages.show_mail"),
        "act": ("<int:pk>/act/", "inbox_pages.act"),
        "lodge": ("<int:pk>/lodge/", "inbox_pages.lodge"),
        "original": ("<int:pk>/original/", "inbox_pages.original"),
        "file": ("<int:pk>/files/<int:number>/", "inbox_pages.file"),
    }
