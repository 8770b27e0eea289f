"""Who may do what: roles, sign-in, the second factor, invitations and rate limits."""
