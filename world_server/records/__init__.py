"""What a run leaves behind: its events, its summary, its recording and its directory."""
