import csv

from disputes.models import Complaint

HEADER = "time,login,event,ticket,symbol,side,volume,price,reason,amount,comment,action,continues"
SERVER_LOG = """
06:00:00,5001,open,90,EURUSD,buy,1,1.10000
07:00:00,5001,request,,EURUSD,buy,2,1.10000,,,,open
07:00:01,5001,open,101,EURUSD,buy,2,1.10000
10:04:00,6001,open,777,EURUSD,buy,1,1.10000
10:05:00,5001,close,101,,,1,1.09500,client
10:05:00,5001,open,102,EURUSD,buy,1,1.10000,,,,,101
10:30:00,5001,balance,,,,,,,-50,Transfer to 6001
18:00:00,5001,close,102,,,,1.10100,client
19:00:00,5001,close,90,,,,1.10100,client
"""


def test_the_extract_holds_the_tickets_life_and_the_time_around_it_and_no_other_client(scene, owner):
    scene.add_account("6001")
    scene.import_log(SERVER_LOG, header=HEADER, login="")
    answer = owner.get(f"{scene.lodge(tickets=['101', '777']).get_absolute_url()}server-log.csv")
    assert [(row["event"], row["ticket"]) for row in csv.DictReader(answer.text.splitlines())] == [
        ("request", ""),
        ("open", "101"),
        ("close", "101"),
        ("open", "102"),
        ("balance", ""),
        ("close", "102"),
    ]
    assert "6001" not in answer.text
    assert answer["Content-Disposition"].startswith("attachment")


def test_where_no_line_is_held_the_page_says_so(scene, owner, words):
    answer = owner.get(f"{scene.lodge().get_absolute_url()}server-log.csv", follow=True)
    assert "do not yet hold any line" in words(answer)


def test_a_complaint_that_is_not_about_trading_has_no_extract(scene, owner):
    complaint = scene.lodge(category=Complaint.Category.BONUS)
    assert owner.get(f"{complaint.get_absolute_url()}server-log.csv").status_code == 404
