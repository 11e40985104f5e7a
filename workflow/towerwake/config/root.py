"""The whole config."""

import os
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from towerwake.config.analyses import Analysis, check_analyses
from towerwake.config.base import Section, Text, Whole, label, refuse_repeats
from towerwake.config.cases import Case
from towerwake.config.cluster import DaskSettings
from towerwake.config.design import design_speeds
from towerwake.config.limits import POSES, REALISATIONS, SPEEDS
from towerwake.config.loads import Loads
from towerwake.config.model import CorrelationSettings, PodSettings, SynthesisSettings
from towerwake.config.output import Output
from towerwake.config.output_checks import check_output
from towerwake.config.site import Tower, Wind


class Config(Section):
    """Only `cases`, or `wake` with `wind.speeds`, is required.

    Relative paths start at the working directory.
    """

    results: Text = Field("results", description="The folder for all results.")
    seed: Whole = Field(0, description="Seeds the realisations.")
    wake: Text | None = Field(
        None,
        description="A wake that is learnt already: `storm-regular`, `storm-irregular`, or the "
        "path of a study's `wake.zip` or of a fit. See docs/storm.md.",
    )
    cases: tuple[Case, ...] = Field(
        (), description="The records to learn from. Beside a `wake` they are only analysed."
    )
    pod: PodSettings = Field(default_factory=PodSettings)
    correlation: CorrelationSettings = Field(default_factory=CorrelationSettings)
    synthesis: SynthesisSettings = Field(default_factory=SynthesisSettings)
    turbine: Text | None = Field(
        None,
        description="A turbine that windIO ships, such as `IEA-15-240-RWT`, a windIO file, or an "
        "OpenFAST `.fst`. It gives the defaults of `tower`, `wind.reference_height` and the "
        "output grid. See docs/loads.md.",
    )
    tower: Tower = Field(default_factory=Tower)
    wind: Wind = Field(default_factory=Wind)
    output: Output = Field(default_factory=Output)
    loads: Loads | None = None
    analyses: tuple[Analysis, ...] = Field((), description="Modal analyses, one job each.")
    dask: DaskSettings = Field(default_factory=DaskSettings)

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_sections(cls, data: Any) -> Any:
        """YAML reads a heading whose keys are all commented out as null."""
        if not isinstance(data, dict):
            return data
        return {k: v for k, v in data.items() if v is not None or k not in cls.model_fields}

    @field_validator("results")
    @classmethod
    def _suits_snakemake(cls, folder: str) -> str:
        if "{" in folder or "}" in folder:
            raise ValueError("Snakemake would take the braces for a wildcard")
        if folder.removeprefix("./").startswith("-"):
            raise ValueError("a job would take a leading - for an option")
        return os.path.normpath(Path(folder).expanduser())

    @field_validator("cases")
    @classmethod
    def _by_speed(cls, cases: tuple[Case, ...]) -> tuple[Case, ...]:
        refuse_repeats([case.name for case in cases], "the name")
        return tuple(sorted(cases, key=lambda case: (case.wind_speed, case.name)))

    @field_validator("analyses")
    @classmethod
    def _by_name(cls, analyses: tuple[Analysis, ...]) -> tuple[Analysis, ...]:
        return tuple(sorted(analyses, key=lambda analysis: analysis.name))

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        SPEEDS.check(len(self.speeds), "wind.speeds")
        REALISATIONS.check(len(self.speeds) * self.output.realisations, "output.realisations")
        if loads := self.loads:
            POSES.check(len(loads.yaw) * len(loads.pitch) * len(loads.azimuth), "loads")
        return self

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if not self.cases and not self.wake:
            raise ValueError(
                "cases: give the records to learn from, or a `wake` such as storm-regular"
            )
        if self.wake and not self.wind.speeds and not (self.loads and self.loads.design):
            raise ValueError("wind.speeds: a `wake` needs them, such as [40, 50] in m/s")
        check_analyses(self.analyses, self.cases)
        check_output(self.output, self.tower, self.wind, self.tower_cases, bool(self.loads))
        if (self.output.x == "blade" or self.output.pose) and not self.turbine:
            raise ValueError("output: `x: blade` and `pose` need a `turbine`")
        if self.loads and not self.turbine:
            raise ValueError("loads: need a `turbine`, such as IEA-15-240-RWT")
        if self.loads and not self.speeds:
            raise ValueError(
                "loads: need a `wake` or a case with `slices`, and `output.realisations` above 0"
            )
        return self

    def case(self, name: str) -> Case:
        """One of `cases`.

        Parameters
        ----------
        name : str
            Its name.

        Returns
        -------
        Case
        """
        return {case.name: case for case in self.cases}[name]

    @property
    def tower_cases(self) -> tuple[Case, ...]:
        """The cases that a tower model is learnt from. None with a `wake`, or no realisations."""
        learns = self.output.realisations and not self.wake
        return tuple(case for case in self.cases if case.slices and learns)

    @property
    def realises_grid(self) -> bool:
        """Loads need no grid, so beside them it is made only if a format or an axis is given."""
        output = self.output
        return not self.loads or any((output.formats, output.x, output.y, output.z))

    @property
    def speeds(self) -> dict[str, float]:
        """The wind speeds to make realisations for, by their labels."""
        if not (self.tower_cases or (self.wake and self.output.realisations)):
            return {}
        speeds = self.wind.speeds or [case.wind_speed for case in self.tower_cases]
        if self.loads and self.loads.design and not self.wind.speeds:
            speeds = design_speeds(self.loads.design)[:1]
        return {label(speed): speed for speed in speeds}
