"""The rules: each sets what the terms required beside what the log shows, and gives findings."""
