"""The `msbas` section."""

from groundswell.config.fields import Section


class MsbasSettings(Section):
    pass
