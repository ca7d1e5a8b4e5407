"""The truth: scenario, motion, oil, sensors, links, faults, metrics, recording, and the server."""
