"""Tables of trades from any platform or site. One reader takes them all, and each layout is data."""
