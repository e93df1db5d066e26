"""A printed sheet for one analysed lead."""

from fetalbeat.files.report.sheet import Sheet, check_report_path, write_report

__all__ = ["Sheet", "check_report_path", "write_report"]
