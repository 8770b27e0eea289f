from django.urls import path

from disputes.personal_area.views import accounts, chart_quotes, complaints, downloads, lodging

app_name = "area"
urlpatterns = [
    path("", accounts.home, name="home"),
    path("statements/<int:account_id>/", accounts.account_statement, name="statement"),
    path("lodge/", lodging.choose_account, name="choose_account"),
    path("lodge/<int:account_id>/trades/", lodging.choose_trade, name="choose_trade"),
    path("lodge/<int:account_id>/", lodging.lodge, name="lodge"),
    path("complaints/<slug:reference>/", complaints.follow, name="complaint"),
    path("complaints/<slug:reference>/withdraw/", complaints.withdraw, name="withdraw"),
    path("complaints/<slug:reference>/ticket/", complaints.take_suggestion, name="take_suggestion"),
    path("complaints/<slug:reference>/appeal/", complaints.appeal, name="appeal"),
    path("complaints/<slug:reference>/offers/<int:proposal_id>/accept/", complaints.accept_offer, name="accept_offer"),
    path(
        "complaints/<slug:reference>/offers/<int:proposal_id>/decline/", complaints.decline_offer, name="decline_offer"
    ),
    path("complaints/<slug:reference>/letters/<int:letter_id>/", downloads.letter, name="letter"),
    path("complaints/<slug:reference>/attachments/<int:attachment_id>/", downloads.attachment, name="attachment"),
    path("complaints/<slug:reference>/decisions/<int:number>/chart.svg", downloads.chart, name="chart"),
    path("complaints/<slug:reference>/decisions/<int:number>/quotes.json", chart_quotes.show, name="quotes"),
    path("complaints/<slug:reference>/server-log.csv", downloads.server_log, name="server_log"),
]
