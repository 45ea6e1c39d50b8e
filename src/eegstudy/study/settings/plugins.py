"""Settings of plug-ins."""

from eegstudy.study.settings.base import Settings


class PluginKeys(Settings):
    pass
