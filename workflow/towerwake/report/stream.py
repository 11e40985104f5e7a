"""Report sections."""

from towerwake.config import Config
from towerwake.layout import Layout
from towerwake.report.parts import Section


def stream_sections(config: Config, layout: Layout) -> list[Section]:
    return []
