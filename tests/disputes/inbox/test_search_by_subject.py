from disputes.models import Complaint
from disputes.search.finding import find


def test_a_case_is_found_by_the_subject_of_a_mail_that_joined_it(case, receive):
    receive(subject=f"Vanished bonus, {case.reference}")
    receive(subject=f"Strange letter, {case.reference}", sender="stranger@example.org")
    assert find("Fwd: RE: Vanished bonus", Complaint.objects.all(), most=9).ids == [case.pk]
    assert find("Strange letter", Complaint.objects.all(), most=9).ids == []
