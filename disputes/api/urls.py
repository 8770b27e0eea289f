from django.urls import path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from disputes.api.views import base, complaints, evidence, files, ledger

router = SimpleRouter(use_regex_path=False)
router.register("complaints", complaints.Complaints, "complaint")
router.register("complaints/<slug:reference>/messages", complaints.Messages, "message")
router.register("attachments", files.Attachments, "attachment")
router.register("letters", files.Letters, "letter")
router.register("imports", evidence.Imports, "import")
router.register("remedies", ledger.Remedies, "remedy")
router.register("entries", ledger.Entries, "entry")

app_name = "api"
urlpatterns = [
    path("", SpectacularSwaggerSplitView.as_view(url_name="api:schema", template_name="api/docs.html"), name="docs"),
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    *router.urls,
    path("<path:rest>", base.no_such_route, name="no_such_route"),
]
