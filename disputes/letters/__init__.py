"""Letters to the client: what each says, and its PDF."""
