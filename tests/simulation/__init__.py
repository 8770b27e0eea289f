"""A made-up trading server and client, written from the terms alone. It shares values with the engine, and no logic."""
