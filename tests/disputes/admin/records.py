"""Edits records through the admin's own forms, as a browser would."""

import lxml.html
from django.urls import reverse


def page_of(row, page="change"):
    return reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_{page}", args=[row.pk])


def submit(http, url, **typed):
    tree = lxml.html.fromstring(http.get(url).content.decode())
    (form,) = tree.xpath("//form[contains(@id, '_form')]")
    response = http.post(url, dict(form.form_values()) | typed)
    assert response.status_code == 302, response.context["errors"]


def edit(http, row, **typed):
    submit(http, page_of(row), **typed)


def add(http, model, **typed):
    submit(http, reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_add"), **typed)
