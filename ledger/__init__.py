"""What was recorded: events, the journal, the calendar and users' files."""
