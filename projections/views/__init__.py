"""The views: disposable SQLite tables beside the journal, rebuilt whenever they are missing or stale."""
