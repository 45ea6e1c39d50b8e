"""Settings of the report."""

from eegstudy.study.settings.base import Settings


class ReportKeys(Settings):
    pass
