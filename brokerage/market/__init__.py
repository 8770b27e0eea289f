"""The values of trading: instruments, quotes, log events, money and calendars. No Django."""
