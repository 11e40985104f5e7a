"""The `loads.openfast` section."""

from pydantic import Field

from towerwake.config.base import Section, Text


class OpenfastSettings(Section):
    """How real OpenFAST is run."""

    library: Text | None = Field(
        None,
        description="The path of `libopenfastlib`. Default: the one beside `openfast` on the PATH, "
        "or in the active conda environment.",
    )
