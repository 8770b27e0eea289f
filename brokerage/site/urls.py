from django.contrib import admin
from django.urls import include, path

from brokerage.access.sign_in import admin_login
from brokerage.operations.health import health

admin.autodiscover()

urlpatterns = [
    path("health/", health, name="health"),
    path("language/", include("disputes.personal_area.language")),
    path("accounts/", include("brokerage.access.urls")),
    path("api/v1/", include("disputes.api.urls")),
    path("admin/login/", admin_login),
    path("admin/", admin.site.urls),
    path("", include("disputes.personal_area.urls")),
]
