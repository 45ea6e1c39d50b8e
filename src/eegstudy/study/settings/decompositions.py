"""Settings of decompositions."""

from eegstudy.study.settings.base import Settings


class DecompositionKeys(Settings):
    pass
