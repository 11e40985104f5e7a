"""The `loads.openfast` section."""

from pydantic import Field, StrictBool, StrictFloat, StrictInt

from towerwake.config.base import Section, Text


class OpenfastSettings(Section):
    """How real OpenFAST is run."""

    library: Text | None = Field(
        None,
        description="The path of `libopenfastlib`, or of the environment that holds it. Default: "
        "the one beside `openfast` on the PATH, or in the active conda environment.",
    )
    overrides: dict[str, StrictBool | StrictInt | StrictFloat | str | tuple[float, ...]] = Field(
        {},
        description="Values for lines of the deck, by name, such as `{UA_Mod: 4}`. They are set "
        "after the storm's switches. A name that several files have takes its module, as in "
        "`ElastoDyn.DT`.",
    )
