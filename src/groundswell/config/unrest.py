"""The `unrest` section."""

from groundswell.config.fields import Section


class UnrestSettings(Section):
    pass
