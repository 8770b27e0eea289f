"""Regulators' clocks, and what each wants a final answer to hold.

The clocks run from receipt, beside the terms' own, and never pause.
The presets come partly from second-hand summaries: check them against the live rule.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

from dateutil.relativedelta import relativedelta
from django.core.exceptions import ValidationError

from brokerage.market.calendars import add_business_days

PRESETS = {
    "fca": {
        "regulator_name": "FCA",
        "acknowledge_within": "1 business day",
        "holding_letter_after": "8 weeks",
        "final_answer_within": "8 weeks",
        "refer_within": "6 months",
        "refer_to": "the Financial Ombudsman Service",
        "return_months": 6,
        "refer_website": "https://www.financial-ombudsman.org.uk",
        "refer_leaflet": "https://www.financial-ombudsman.org.uk/publications/ordering-leaflet/leaflet",
        "refer_contacts": "",
        "refer_is_free": True,
        "late_referrals": "refused",
        "confirm_resolved_within": "3 business days",
        "names_regulator_and_courts": False,
        "lists_each_issue": False,
    },
    "cysec": {
        "regulator_name": "CySEC",
        "acknowledge_within": "5 days",
        "holding_letter_after": "2 months",
        "final_answer_within": "3 months",
        "refer_within": "4 months",
        "refer_to": "the Financial Ombudsman of the Republic of Cyprus",
        "return_months": 1,
        "refer_website": "https://www.financialombudsman.gov.cy",
        "refer_leaflet": "",
        "refer_contacts": "",
        "refer_is_free": False,
        "late_referrals": "",
        "confirm_resolved_within": "",
        "names_regulator_and_courts": True,
        "lists_each_issue": False,
    },
    "asic": {
        "regulator_name": "ASIC",
        "acknowledge_within": "1 business day",
        "holding_letter_after": "30 days",
        "final_answer_within": "30 days",
        "refer_within": "",
        "refer_to": "the Australian Financial Complaints Authority",
        "return_months": 6,
        "refer_website": "https://www.afca.org.au",
        "refer_leaflet": "",
        "refer_contacts": "1800 931 678; info@afca.org.au; GPO Box 3, Melbourne VIC 3001",
        "refer_is_free": True,
        "late_referrals": "",
        "confirm_resolved_within": "",
        "names_regulator_and_courts": False,
        "lists_each_issue": True,
    },
}


@dataclass(frozen=True)
class Period:
    count: int
    # business day, day, week or month
    unit: str

    @classmethod
    def parse(cls, text: str) -> "Period | None":
        if not text.strip():
            return None
        if match := re.fullmatch(r"(\d{1,3}) +(business day|day|week|month)s?", text.strip().lower()):
            return cls(int(match[1]), match[2])
        raise ValidationError("Write a period like 1 business day, 30 days, 8 weeks or 2 months.")

    def after(self, day: date, holidays: Collection[date] = ()) -> date:
        if self.unit == "business day":
            return add_business_days(day, self.count, holidays)
        if self.unit == "month":
            return day + relativedelta(months=self.count)
        return day + timedelta(days=self.count * (7 if self.unit == "week" else 1))


def validate_period(text: str) -> None:
    Period.parse(text)


def last_day(period: str, day: date, holidays: Collection[date] = ()) -> date | None:
    parsed = Period.parse(period)
    return parsed.after(day, holidays) if parsed else None
