from django.contrib import admin
from django.http import HttpRequest

from brokerage.admin.base import BrokerageAdmin
from disputes.models import Complaint


@admin.register(Complaint)
class ComplaintAdmin(BrokerageAdmin):
    list_display = ["reference", "state", "due_at"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return False
