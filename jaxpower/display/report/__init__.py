"""A study as one self-contained HTML page."""

from jaxpower.display.report.page import render_report

__all__ = ["render_report"]
