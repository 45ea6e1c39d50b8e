"""Settings of ICA, the other spaces and clusterings."""

from eegstudy.study.settings.base import Settings


class SpaceKeys(Settings):
    pass
