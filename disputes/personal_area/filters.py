"""The templates' `area` library: figures, times and names in the reader's language."""

from datetime import datetime, tzinfo

from babel.dates import format_date
from django import template
from django.utils.translation import gettext, pgettext

from disputes.models import Complaint
from disputes.personal_area import progress
from disputes.wording import KIND_LABELS, formats, labels
from disputes.workflow.statement import Line

register = template.Library()
for _format in (formats.day, formats.money, formats.price, progress.badge):
    register.filter(_format)


@register.filter
def day_in(moment: datetime, zone: tzinfo) -> str:
    return formats.day(moment.astimezone(zone).date())


@register.filter
def stamp(moment: datetime, zone: tzinfo) -> str:
    """Short, for a table whose page names the zone."""
    there = moment.astimezone(zone)
    return f"{format_date(there.date(), 'medium', locale=formats.locale())}, {there:%H:%M:%S}"


@register.simple_tag
def zone_name(zone: tzinfo, now: datetime) -> str:
    there = now.astimezone(zone)
    if zone.utcoffset(None) is not None:
        return formats.offset(there)
    return gettext("%(zone)s, now %(offset)s") % {"zone": str(zone).replace("_", " "), "offset": formats.offset(there)}


@register.filter
def about(complaint: Complaint) -> str:
    is_trading = complaint.category == Complaint.Category.TRADING
    return str(KIND_LABELS[complaint.kind]) if is_trading else complaint.get_category_display()


@register.filter
def outcome(name: str) -> str:
    return str(labels.OUTCOMES[name])


@register.filter
def reason(name: str) -> str:
    return str(labels.REASONS[name])


@register.filter
def is_position(line: Line) -> bool:
    """Otherwise it is an order that was never filled."""
    return line.voided or line.state in ("open", "closed")


@register.filter
def deal(line: Line) -> str:
    order = None if is_position(line) else labels.ORDERS.get(f"{line.side}_{line.order_type}")
    sides = {"buy": pgettext("position", "buy"), "sell": pgettext("position", "sell")}
    parts = (order or sides.get(line.side), line.volume and formats.lots(line.volume))
    return ", ".join(str(each) for each in parts if each)


@register.simple_tag(takes_context=True)
def page_address(context: template.RequestContext, parameter: str, number: int) -> str:
    """Keeps the search, and the place reached in any other list on the page."""
    query = context.request.GET.copy()
    query[parameter] = str(number)
    return f"?{query.urlencode()}"
