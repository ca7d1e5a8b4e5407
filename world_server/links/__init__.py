"""The sensor, command and radio links, and what faults do to their messages."""
