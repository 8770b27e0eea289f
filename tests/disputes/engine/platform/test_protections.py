"""The leverage cap, the close-out and the negative balance. One lot of EURUSD needs 3,667.00 of a retail client."""

import pytest

from disputes.engine import adjudicate
from disputes.engine.files.case_reader import parse_case
from tests.disputes.engine.clauses.cases import (
    A2020,
    DIRECT,
    GRAND,
    LONG,
    RETAIL,
    UK,
    WEEKEND,
    case_text,
    credit,
    expect,
    expect_finding,
    expect_proposal,
    judge,
    remedy,
    when,
)

LOST = "10:05 close #101 @1.09900 client"
FALL = "10:05 1.09900"
VOID = remedy("void", "110.00")


def retail(balance, *rows, terms=A2020, protection="fca", kind="executed_wrongly", account=None, **facts):
    funds = {"balance": balance, "leverage": 500, "protection": protection, **(account or {})}
    return judge(terms, kind, *rows, account=funds, **facts)


def made_good(amount):
    return credit(amount, ticket=None)


class TestLeverageCap:
    @pytest.mark.parametrize("terms", [UK, DIRECT, A2020, GRAND, RETAIL])
    @pytest.mark.parametrize(
        ("protection", "rule"),
        [("fca", "COBS 22.5.11R"), ("esma", "ESMA 2018/796"), ("asic", "ASIC Instrument 2020/986")],
    )
    def test_a_position_beyond_it_that_lost_is_void_under_any_terms(self, terms, protection, rule):
        verdict = retail("3666.99", LONG, LOST, quotes=FALL, terms=terms, protection=protection)
        expect(verdict, "upheld", "", VOID)
        assert verdict.clauses == (rule,)

    def test_one_that_is_just_covered_is_rejected_and_listed_as_tested(self):
        verdict = retail("3667.00", LONG, LOST, quotes=FALL)
        expect(verdict, "rejected", "")
        assert {"leverage_cap", "close_out", "negative_balance"} <= {each.subject for each in verdict.tested}

    def test_one_that_gained_is_left_to_the_client_unless_its_charges_took_the_gain(self):
        gained = "10:05 close #101 @1.10020 client"
        expect(retail("3000", LONG, gained, quotes="10:05 1.10020"), "upheld", "")
        expect(
            retail("3000", f"{LONG} commission=-12", gained, quotes="10:05 1.10020"),
            "upheld",
            "",
            remedy("void", "2.00"),
        )

    def test_one_that_is_still_open_is_void_only_while_it_loses(self):
        expect(retail("3000", LONG, at="10:00:30", quotes=FALL), "upheld", "", remedy("void", "0.00"))
        expect(retail("3000", LONG, at="10:00:30", quotes="10:05 1.10050"), "upheld", "")

    def test_other_positions_count_with_their_floating_loss(self):
        rows = "10:00:10 open #100 buy 1 @1.10010", "10:03 open #101 buy 1 @1.09910", LOST
        expect(retail("7440", *rows, quotes="10:02 1.09900"), "upheld", "", remedy("void", "10.00"))
        expect(retail("7441", *rows, quotes="10:02 1.09900"), "rejected", "")

    def test_only_asic_gives_no_relief_for_a_hedge(self):
        rows = "10:00:10 open #100 sell 1 @1.10000", LONG, LOST
        facts = {"quotes": FALL, "instrument": {"hedged_margin": 0}}
        expect(retail("4000", *rows, **facts), "rejected", "")
        expect(retail("4000", *rows, protection="asic", **facts), "upheld", "", VOID)
        expect_finding(retail("4000", *rows, quotes=FALL), "hedged_margin_unknown", "")

    @pytest.mark.parametrize(
        ("balance", "retail_class", "outcome"),
        [
            ("1000.40", "share", "rejected"),
            ("1000.39", "share", "upheld"),
            ("1000", None, "needs_review"),
            ("2501", None, "rejected"),
            ("250", None, "upheld"),
            ("100000", "crypto", "upheld"),
        ],
    )
    def test_a_class_must_be_given_where_it_decides_and_the_fca_bans_crypto(self, balance, retail_class, outcome):
        rows = "10:00:30 open #101 buy 1 @50.02", "10:05 close #101 @50.00 client"
        instrument = {"retail_class": retail_class} if retail_class else {}
        assert retail(balance, *rows, symbol="ACME", instrument=instrument).outcome == outcome

    @pytest.mark.parametrize(
        ("protection", "day", "outcome"),
        [
            ("fca", "2019-07-30", "rejected"),
            ("esma", "2019-07-30", "upheld"),
            ("asic", "2021-03-23", "rejected"),
            ("asic", "2027-05-25", "rejected"),
            ("none", "2024-02-06", "rejected"),
        ],
    )
    def test_each_regime_holds_only_for_its_own_time(self, protection, day, outcome):
        text = case_text(
            A2020, "wrong_price", LONG, LOST, quotes=FALL, account={"balance": "3000", "protection": protection}
        )
        assert adjudicate(parse_case(text.replace("2024-02-06", day))).outcome == outcome

    def test_the_terms_limit_to_lodge_bars_only_their_own_remedies(self):
        worse, late = "10:05 close #101 @1.09880 client", {"decided": "mon 10:00", "quotes": f"{FALL}, 10:30 silence"}
        expect(retail("3000", LONG, worse, terms=UK, **late), "upheld", "", remedy("void", "130.00"))
        expect(retail("5000", LONG, worse, terms=UK, **late), "refused", "8.1")

    def test_a_refusal_that_the_cap_required_is_proper(self):
        rows = "10:05 request open buy 1", "10:05:01 reject open no_money"
        expect(retail("3000", *rows, terms=UK, kind="instruction", tickets=""), "rejected", "")
        assert retail("3000", *rows, terms=UK, kind="instruction", tickets="", protection="none").outcome == "upheld"


class TestCloseOut:
    """With 4,000.00, equity is under half the margin due below a bid of 1.07843."""

    LATE = "10:35 close #101 @1.07100 client"
    SLIDE = "10:05 1.07800, 10:07 1.07700, 10:09 1.07600, 10:35 1.07100"

    def test_a_late_one_is_paid_to_the_worst_quote_within_the_limit(self):
        verdict = retail("4000", LONG, self.LATE, quotes=self.SLIDE, at="10:35")
        expect(verdict, "upheld", "", credit("600.00", price="1.07700"))
        assert verdict.clauses == ("COBS 22.5.13R",)

    def test_one_that_never_came_closes_the_position_unless_it_has_recovered(self):
        expect(retail("4000", LONG, quotes=self.SLIDE), "upheld", "", remedy("close", "-2310.00", price="1.07700"))
        expect(retail("4000", LONG, quotes="10:05 1.07800, 10:20 1.09000"), "upheld", "")

    @pytest.mark.parametrize(("back", "outcome"), [("10:08:00", "rejected"), ("10:08:01", "upheld")])
    def test_a_spell_no_longer_than_the_limit_is_none(self, back, outcome):
        verdict = retail(
            "4000", LONG, "10:35 close #101 @1.07900 client", quotes=f"10:05 1.07800, {back} 1.07900", at="10:35"
        )
        assert verdict.outcome == outcome

    def test_a_deposit_within_the_limit_ends_the_spell(self):
        rows = LONG, "10:07 balance amount=2000 comment=Deposit", self.LATE
        expect(retail("4000", *rows, quotes=self.SLIDE, at="10:35"), "rejected", "")

    def test_only_the_largest_loss_goes_if_that_is_enough(self):
        rows = "10:00:20 open #100 buy 0.1 @1.10010", LONG, self.LATE, "10:35 close #100 @1.07100 client"
        verdict = retail("4300", *rows, quotes=self.SLIDE, at="10:35", tickets="100 101")
        expect(verdict, "upheld", "", credit("600.00"))

    def test_one_that_falls_on_another_ticket_is_put_to_an_officer(self):
        rows = "10:00:20 open #100 buy 0.1 @1.10010", LONG, self.LATE, "10:35 close #100 @1.07100 client"
        verdict = retail("4300", *rows, quotes=self.SLIDE, at="10:35", tickets="100")
        expect_proposal(verdict, "part_of_complaint", credit("600.00"))

    def test_a_shut_market_does_not_count(self):
        rows = "fri 20:00:30 open #101 buy 1 @1.10010", "sun 23:01 close #101 @1.07800 stop_out"
        quotes = "fri 20:00 1.10000, fri 22:59 1.07800, fri 23:00 silence, sun 23:00:30 1.07800"
        facts = {"at": "sun 23:01", "log_from": "fri 00:00", "kind": "stop_out", **WEEKEND}
        expect(retail("4000", *rows, quotes=quotes, **facts), "rejected", "")

    def test_a_stop_out_that_the_law_required_stands_though_the_terms_level_was_not_reached(self):
        rows, facts = (LONG, "10:05:01 close #101 @1.07800 stop_out"), {"quotes": "10:05 1.07800", "kind": "stop_out"}
        verdict = retail("4000", *rows, **facts)
        expect(verdict, "rejected", "")
        assert "COBS 22.5.13R" in verdict.clauses
        assert retail("4000", *rows, protection="none", **facts).outcome == "upheld"

    def test_a_break_in_the_quotes_is_untested_and_holds_up_only_its_own_time(self):
        rows, quotes = (LONG, "10:35 close #101 @1.10000 client"), "10:04 silence, 10:25 1.10000"
        verdict = retail("4000", *rows, quotes=quotes, at="10:35", kind="wrong_price")
        expect(verdict, "rejected", "")
        assert [each.subject for each in verdict.untested] == ["close_out"]
        assert retail("4000", *rows, quotes=quotes, at="10:15", kind="stop_out").outcome == "needs_review"


class TestNegativeBalance:
    """The stop loss rightly loses 5,010.00 of 4,000.00."""

    ROWS = f"{LONG} stop_loss=1.09000", "10:05:01 close #101 @1.05000 stop_loss"

    def overdrawn(self, *rows, close=ROWS[1], **facts):
        return retail("4000", self.ROWS[0], close, *rows, **{"quotes": "10:05 1.05000", "terms": UK, **facts})

    def test_it_is_made_good(self):
        verdict = self.overdrawn()
        expect(verdict, "upheld", "", made_good("1010.00"))
        assert verdict.clauses == ("COBS 22.5.17R",)

    def test_it_comes_after_any_other_remedy(self):
        verdict = self.overdrawn(close="10:05:01 close #101 @1.04900 stop_loss")
        expect(verdict, "upheld", "", credit("100.00"), made_good("1010.00"))

    def test_a_remedy_that_covers_it_leaves_nothing(self):
        verdict = retail("3600", *self.ROWS, quotes="10:05 1.05000")
        expect(verdict, "upheld", "", remedy("void", "5010.00"))

    def test_what_was_made_good_comes_off_the_remedy_for_its_cause(self):
        row = "10:06 correction amount=1410 comment=Negative+balance+protection"
        paid = {"kind": "credit", "amount": 1410, "original_ticket": "negative balance", "posted_at": when("10:20")}
        left = remedy("void", "3600.00", already_paid="1410.00")
        expect(retail("3600", *self.ROWS, row, quotes="10:05 1.05000"), "upheld", "", left)
        expect(retail("3600", *self.ROWS, quotes="10:05 1.05000", prior_remedies=[paid]), "upheld", "", left)
        vouched = [paid | {"for_this_loss": True}]
        expect(retail("3600", *self.ROWS, quotes="10:05 1.05000", prior_remedies=vouched), "upheld", "", left)
        worse = "10:05:01 close #101 @1.04900 stop_loss"
        expect(self.overdrawn("10:06 correction amount=1110", close=worse), "upheld", "")

    def test_a_proposal_takes_the_other_questions_sum_off_it(self):
        verdict = self.overdrawn(close="10:05:01 close #101 @1.04900 stop_loss", terms=A2020)
        expect_proposal(verdict, "no_hedge_record", credit("100.00"), made_good("1010.00"))
        assert [each.amount for each in verdict.proposal.proven] == [1110]

    @pytest.mark.parametrize(
        "row",
        [
            "balance amount=1010",
            "correction amount=1010",
            "balance amount=1010 comment=so+compensation",
            "correction #101 amount=1010",
        ],
    )
    def test_the_platforms_own_making_good_counts(self, row):
        expect(self.overdrawn(f"10:06 {row}"), "rejected", "")

    def test_a_part_that_was_made_good_is_deducted(self):
        expect(self.overdrawn("10:06 balance amount=400 comment=Negative+balance"), "upheld", "", made_good("610.00"))

    def test_the_clients_own_deposit_does_not_pay_the_brokers_debt(self):
        expect(self.overdrawn("10:06 balance amount=2000 comment=Deposit"), "upheld", "", made_good("1010.00"))
        expect_proposal(self.overdrawn("10:06 balance amount=2000"), "own_deposit", made_good("1010.00"))

    @pytest.mark.parametrize("rows", [(), ("10:21 correction amount=1010 comment=Correction+TC-2024-7KQ2M9X",)])
    def test_it_is_paid_once(self, rows):
        paid = {"kind": "credit", "amount": 1010, "original_ticket": "negative balance", "posted_at": when("10:20")}
        assert self.overdrawn(*rows, prior_remedies=[paid]).remedies == ()

    def test_nothing_is_due_while_another_position_is_open(self):
        hedge = "10:00:20 open #100 sell 1 @1.10000"
        verdict = retail("4000", hedge, *self.ROWS, quotes="10:05 1.05000", instrument={"hedged_margin": 0})
        assert "left_overdrawn" not in {each.code for each in verdict.findings}

    def test_a_complaint_about_the_charge_needs_no_ticket(self):
        expect(self.overdrawn(kind="charge", tickets=""), "upheld", "", made_good("1010.00"))

    def test_a_client_who_was_not_yet_protected_is_not(self):
        account = {"protection": "none", "changes": [{"at": when("10:02"), "protection": "fca"}]}
        expect(self.overdrawn(account=account), "rejected", "")
