from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from disputes.models import Complaint


@login_required
def home(request: HttpRequest) -> HttpResponse:
    if request.user.is_staff:
        return redirect("admin:index")
    complaints = Complaint.objects.filter(account__client__user__pk=request.user.pk)
    return render(request, "area/home.html", {"complaints": complaints})


@login_required
def complaint(request: HttpRequest, reference: str) -> HttpResponse:
    found = get_object_or_404(Complaint, reference=reference, account__client__user__pk=request.user.pk)
    return render(request, "area/home.html", {"complaints": [found]})
