"""What is made from a recording: the report page, tables, outlines and an animation."""

from swarm_lab.report.page import write_report

__all__ = ["write_report"]
