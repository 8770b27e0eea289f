from django.urls import path

from disputes.personal_area import views

app_name = "area"
urlpatterns = [
    path("", views.home, name="home"),
    path("complaints/<str:reference>/", views.complaint, name="complaint"),
]
