"""What a run must do: the state that a check sees, the kinds of check, their verdicts, and those that are shipped."""
