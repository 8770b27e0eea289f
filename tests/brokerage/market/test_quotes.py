import numpy as np

from brokerage.market.quotes import Depth


def depth(*rows):
    times, is_ask, prices = np.array(rows, np.int64).reshape(-1, 3).T
    return Depth(times, is_ask.astype(bool), prices, prices * 0, prices * 0, 5)


def test_the_top_of_each_book_is_its_best_bid_and_ask_if_it_has_both():
    top = depth((1, 0, 98), (1, 1, 103), (1, 0, 99), (1, 1, 101), (2, 0, 97), (3, 1, 105), (3, 0, 104)).top_of_book()

    assert (top.times.tolist(), top.bids.tolist(), top.asks.tolist()) == ([1, 3], [99, 104], [101, 105])


def test_no_depth_has_no_top():
    assert len(depth().top_of_book()) == 0
