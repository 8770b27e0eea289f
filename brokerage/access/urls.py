"""Only the allauth pages that are in use: nobody signs up, changes their own address or links a provider."""

from allauth.account import views as account
from allauth.mfa.totp.views import deactivate_totp
from allauth.socialaccount import views as social
from allauth.socialaccount.providers.openid_connect import views as openid
from django.urls import include, path, re_path

from brokerage.access.openid import surviving_outage
from brokerage.access.password_lock import counting_wrong_passwords
from brokerage.access.second_factor import EnrolView

_change_password = counting_wrong_passwords(account.password_change, field="oldpassword")

urlpatterns = [
    path("login/", account.login, name="account_login"),
    path("logout/", account.logout, name="account_logout"),
    path("inactive/", account.account_inactive, name="account_inactive"),
    path("reauthenticate/", account.reauthenticate, name="account_reauthenticate"),
    path("password/change/", _change_password, name="account_change_password"),
    path("password/set/", account.password_set, name="account_set_password"),
    path("password/reset/", account.password_reset, name="account_reset_password"),
    path("password/reset/done/", account.password_reset_done, name="account_reset_password_done"),
    path("password/reset/key/done/", account.password_reset_from_key_done, name="account_reset_password_from_key_done"),
    re_path(
        r"^password/reset/key/(?P<uidb36>[0-9A-Za-z]+)-(?P<key>.+)/$",
        account.password_reset_from_key,
        name="account_reset_password_from_key",
    ),
    path("2fa/", include("allauth.mfa.base.urls")),
    path("2fa/totp/activate/", EnrolView.as_view(), name="mfa_activate_totp"),
    path("2fa/totp/deactivate/", deactivate_totp, name="mfa_deactivate_totp"),
    path("2fa/recovery-codes/", include("allauth.mfa.recovery_codes.urls")),
    path("oidc/<provider_id>/login/", surviving_outage(openid.login), name="openid_connect_login"),
    path("oidc/<provider_id>/login/callback/", surviving_outage(openid.callback), name="openid_connect_callback"),
    path("oidc/cancelled/", social.login_cancelled, name="socialaccount_login_cancelled"),
]
