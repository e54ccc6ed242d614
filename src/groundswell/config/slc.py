"""The `slc` section."""

from groundswell.config.fields import Section


class SlcSettings(Section):
    pass
