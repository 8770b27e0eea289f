"""Users and groups, for superusers only."""

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from allauth.socialaccount.models import SocialAccount, SocialApp, SocialToken
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, User
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.forms import ModelForm
from django.http import HttpRequest
from unfold.admin import ModelAdmin
from unfold.forms import AdminPasswordChangeForm, UserChangeForm

from brokerage.access.addresses import holder_of
from brokerage.access.password_lock import counting_wrong_passwords
from brokerage.access.roles import role_of
from brokerage.access.second_factor import remove_second_factor
from brokerage.access.users import set_address

# allauth's own pages would show second-factor secrets, and let a provider be added past the settings.
admin.site.unregister([User, Group, EmailAddress, Authenticator, SocialAccount, SocialApp, SocialToken])
admin.site.password_change = counting_wrong_passwords(  # type: ignore[method-assign, assignment]
    admin.site.password_change, field="old_password"
)


class UserForm(UserChangeForm):
    def clean_email(self) -> str:
        email = self.cleaned_data["email"]
        if holder_of(email) not in (None, self.instance):
            raise ValidationError("This address already signs in someone else.")
        return email


@admin.register(User)
class UserAdmin(auth_admin.UserAdmin, ModelAdmin):
    form = UserForm
    change_password_form = AdminPasswordChangeForm
    list_display = ["username", "first_name", "role", "is_active", "last_login"]
    fieldsets = [
        (None, {"fields": ["email", "first_name", "last_name", "password"]}),
        ("Role", {"fields": ["is_active", "is_staff", "is_superuser", "groups"]}),
        ("Dates", {"fields": ["last_login", "date_joined"]}),
    ]
    readonly_fields = ["last_login", "date_joined"]
    actions = ["start_sign_in_again"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        """Users come from `add_staff` and from inviting a client."""
        return False

    def has_delete_permission(self, request: HttpRequest, obj: User | None = None) -> bool:
        """Decisions name who made them, so a leaver is made inactive instead."""
        return False

    def save_model(self, request: HttpRequest, obj: User, form: ModelForm, change: bool) -> None:
        if "email" in form.changed_data and hasattr(obj, "client"):
            # A client signs in by the address in their record, and a new address ends their password.
            obj.client.email = obj.email
            obj.client.save(update_fields=["email"])
            obj.set_unusable_password()
        super().save_model(request, obj, form, change)
        set_address(obj, obj.email)

    @admin.display
    def role(self, user: User) -> str:
        return (role_of(user) or "").capitalize()

    @admin.action(description="Lost device: remove the second factor and the password", permissions=["change"])
    def start_sign_in_again(self, request: HttpRequest, users: QuerySet[User]) -> None:
        for user in users:
            remove_second_factor(user)
            self.log_change(request, user, "Removed the second factor and the password.")
        self.message_user(request, "Done. They start again with “Forgot your password?” on the sign-in page.")


@admin.register(Group)
class GroupAdmin(auth_admin.GroupAdmin, ModelAdmin):
    """Read-only: `migrate` grants each role's permissions by rule."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Group | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Group | None = None) -> bool:
        return False
