"""What the broker knows: clients, accounts, instruments, the server log and the quote base."""
