"""The live view, and the look and drawing code that it shares with the report."""
