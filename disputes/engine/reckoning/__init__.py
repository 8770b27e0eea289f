"""Sets the account as the terms required it against the account as it was booked. The remedies are the difference."""
