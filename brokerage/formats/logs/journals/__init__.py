"""MetaTrader server and terminal journals."""
