"""Self-contained HTML reports of fits, plans and studies."""

from palt.files.reports.saving import save_report

__all__ = ["save_report"]
