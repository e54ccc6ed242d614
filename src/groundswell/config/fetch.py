"""The `fetch` section."""

from groundswell.config.fields import Section


class FetchSettings(Section):
    pass
