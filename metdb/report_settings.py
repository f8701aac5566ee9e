"""The `[report]` table of a site file."""

from metdb.settings import Settings


class ReportSettings(Settings):
    def companions(self) -> list[tuple[str, str]]:
        """The key and name of each file that the report needs from beside the site file."""
        return []
