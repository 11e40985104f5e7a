"""The `analyses` section. A method's keys are the keyword arguments of its function."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from towerwake.config.base import (
    Count,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    label,
    listed,
    refuse_repeats,
)
from towerwake.config.cases import Case
from towerwake.config.limits import PHASES
from towerwake.config.reading import Box


def _ascending(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError("the lower bound comes first")
    return bounds


Share = Annotated[NonNegative, Field(lt=1)]
Segment = Annotated[Count, Field(ge=4)]
Interval = Annotated[tuple[Number, Number], AfterValidator(_ascending)]
Numbers = Annotated[tuple[Number, ...], BeforeValidator(listed)]
Positives = Annotated[tuple[Positive, ...], BeforeValidator(listed)]
Window = Literal["hamming", "hann", "blackman", "boxcar"]

SEGMENT = "Snapshots in a Welch block. Default: a power of two, 1/8 to 1/4 of the record."
DYNAMIC_RANK = "Size of the reduction, the mean included. Default: 100, or half the snapshots."


class Entry(Section):
    """What all analyses share."""

    name: Name = Field(description="Names the result.")
    case: Name = Field(description="The case to analyse.")
    method: str = Field(description="The method.")
    z: Number | None = Field(None, description="Take only the slice at this height, m.")
    region: Box | None = Field(None, description="Take only the points in this box.")

    @property
    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of the method's function."""
        own = type(self).model_fields.keys() - FieldEntry.model_fields.keys()
        return {key: getattr(self, key) for key in own}

    def parts(self, case: Case) -> list[str]:
        """The names of the snapshot stores that the analysis reads."""
        return [part for part in case.parts if self.z is None or part == f"z{label(self.z)}"]


class FieldEntry(Entry):
    """An analysis that works on any field."""

    components: tuple[Literal["u", "v", "w"], ...] = Field(
        (), description="Take only these components of the velocity. Default: all."
    )
    vorticity: bool = Field(False, description="Take the vorticity in place of the velocity.")

    @model_validator(mode="after")
    def _one_field(self) -> Self:
        refuse_repeats(list(self.components), "the component")
        if self.components and self.vorticity:
            raise ValueError("give either `components` or `vorticity`")
        return self


class PodAnalysis(FieldEntry):
    """POD: energies, coefficient spectra, mode pairs and convergence."""

    method: Literal["pod"] = Field(description="The method.")
    rank: Count = Field(20, description="Modes to find.")
    segment: Segment | None = Field(None, description=SEGMENT)


class PermutedPodAnalysis(FieldEntry):
    """Permuted POD: modes over x and time, for structures that travel."""

    method: Literal["permuted_pod"] = Field(description="The method.")
    rank: Count = Field(10, description="Modes to find.")


class SpodAnalysis(FieldEntry):
    """Spectral POD: the most energetic structures at each frequency."""

    method: Literal["spod"] = Field(description="The method.")
    rank: Count = Field(200, description="Size of the reduction.")
    segment: Segment | None = Field(None, description=SEGMENT)
    overlap: Share = Field(0.5, description="Share of a block that the next one repeats.")
    window: Window = Field("hamming", description="Tapers each block.")
    modes: Count = Field(2, description="Modes to keep at each frequency.")
    confidence: Annotated[Positive, Field(lt=1)] = Field(
        0.95, description="Level of the bounds on the eigenvalues."
    )


class DmdAnalysis(FieldEntry):
    """Dynamic mode decomposition: structures with one frequency and one growth rate each."""

    method: Literal["dmd"] = Field(description="The method.")
    rank: Count | None = Field(None, description=DYNAMIC_RANK)
    exact: bool = Field(False, description="Exact modes, in place of projected ones.")
    subtract_mean: bool = Field(False, description="Decompose the fluctuation alone.")
    segment: Segment | None = Field(None, description=SEGMENT)


class SparseDmdAnalysis(FieldEntry):
    """Sparsity-promoting DMD. `gamma` or `modes`, if one is given, overrides `extra_loss`."""

    method: Literal["sparse_dmd"] = Field(description="The method.")
    rank: Count | None = Field(None, description=DYNAMIC_RANK)
    subtract_mean: bool = Field(False, description="Decompose the fluctuation alone.")
    extra_loss: Share = Field(
        0.005, description="Share of the variance to give up for fewer modes."
    )
    gamma: NonNegative | None = Field(
        None, description="The penalty γ, m/s. It removes steady modes weaker than about γ/2."
    )
    modes: Count | None = Field(None, description="Keep at most this many; a pair counts as two.")

    @model_validator(mode="after")
    def _one_choice(self) -> Self:
        if self.gamma is not None and self.modes is not None:
            raise ValueError("give either `gamma` or `modes`")
        return self


class HodmdAnalysis(FieldEntry):
    """Higher-order DMD: a forecast from a short record, or from few points."""

    method: Literal["hodmd"] = Field(description="The method.")
    rank: Count = Field(100, description="Greatest size of the first reduction.")
    fit_snapshots: Segment | None = Field(
        None, description="Fit this many, and test on the rest. Default: three quarters."
    )
    delays: Count | None = Field(
        None, description="d. Default: a third of the fitted snapshots, up to 2,000 delayed rows."
    )
    svd_tolerance: Share | None = Field(
        None, description="ε₁: relative RMS error of each reduction. Default: cut at the noise."
    )
    amplitude_tolerance: Share = Field(
        1e-4, description="ε₂: drop modes whose amplitude is below this share of the largest."
    )
    modes: Count = Field(100, description="Keep at most this many; a pair counts as two.")
    growth_tolerance: Positive | None = Field(
        None,
        description="Keep only modes that grow or decay more slowly, 1/s, and hold them steady.",
    )
    subtract_mean: bool = Field(False, description="Decompose the fluctuation alone.")
    forecast_times: Numbers = Field((), description="Store the forecast field at these times, s.")


class PhaseAverageAnalysis(FieldEntry):
    """The mean, the part that repeats with a period, and the random rest."""

    method: Literal["phase_average"] = Field(description="The method.")
    period: Positive | None = Field(
        None, description="The period, s. Default: that of the leading POD mode."
    )
    harmonics: Annotated[Count, PHASES.validator] | None = Field(
        None, description="Harmonics to fit. Default: all that the time step resolves, up to 24."
    )
    phases: Annotated[Count, PHASES.validator] = Field(
        12, description="Phases at which to store the fields."
    )
    threshold: Annotated[Positive, Field(lt=1)] = Field(
        0.03, description="The near wake ends below this share of the peak coherent energy."
    )
    rank: Count | None = Field(
        None, description="Seek the coherent part in this many POD modes. Default: in all the data."
    )


class EntrainmentAnalysis(Entry):
    """The flux of mean kinetic energy that each POD mode carries into the wake."""

    method: Literal["entrainment"] = Field(description="The method.")
    rank: Count = Field(50, description="Modes to find.")
    radius: Positive | None = Field(
        None, description="Of the cylinder, m. Default: half the case's diameter."
    )
    radii: Positives = Field(
        (), description="For the flux against radius, m. Default: 0.5 to 1.5 times `radius`."
    )
    axis: tuple[Number, Number] | None = Field(
        None,
        description="y and z of the rotor's axis, m. Default: 0, or the middle of the data where "
        "the cylinder does not fit about 0.",
    )


class SpatialGrowthAnalysis(FieldEntry):
    """How fast DMD modes grow along the stream. The three vortex keys give the scaled rate."""

    method: Literal["spatial_growth"] = Field(description="The method.")
    rank: Count | None = Field(None, description=DYNAMIC_RANK)
    modes: Count = Field(12, description="How many of the strongest frequencies to follow.")
    fit_range: Interval | None = Field(
        None, description="Lowest and highest x of the fit, m. Default: each mode's steepest rise."
    )
    spacing: Positive | None = Field(None, description="h, between successive tip vortices, m.")
    convection_speed: Positive | None = Field(None, description="Of the tip vortices, m/s.")
    circulation: Positive | None = Field(None, description="Γ of a tip vortex, m²/s.")

    @model_validator(mode="after")
    def _whole_vortex(self) -> Self:
        if (self.spacing, self.convection_speed, self.circulation).count(None) in (1, 2):
            raise ValueError("give all of `spacing`, `convection_speed` and `circulation`, or none")
        return self


AnyMethod = (
    PodAnalysis
    | PermutedPodAnalysis
    | SpodAnalysis
    | DmdAnalysis
    | SparseDmdAnalysis
    | HodmdAnalysis
    | PhaseAverageAnalysis
    | EntrainmentAnalysis
    | SpatialGrowthAnalysis
)
METHODS: dict[str, type[Entry]] = {
    get_args(entry.model_fields["method"].annotation)[0]: entry for entry in get_args(AnyMethod)
}


def _names_a_method(entry: Any) -> Any:
    if isinstance(entry, Entry):
        return entry
    if not isinstance(entry, Mapping):
        raise ValueError("should hold keys and values")
    method, known = entry.get("method"), ", ".join(METHODS)
    if method is None:
        raise ValueError(f"`method` is required: one of {known}")
    if not isinstance(method, str) or method not in METHODS:
        close = difflib.get_close_matches(str(method).lower(), METHODS, n=1)
        advice = f"did you mean `{close[0]}`?" if close else f"choose from {known}"
        raise ValueError(f"unknown method {method!r} ({advice})")
    for key in entry:
        owners = [name for name, other in METHODS.items() if key in other.model_fields]
        if owners and method not in owners:
            raise ValueError(f"`{key}` is not a key of {method}, but of {', '.join(owners)}")
    return entry


Analysis = Annotated[AnyMethod, Field(discriminator="method"), BeforeValidator(_names_a_method)]


def check_analyses(analyses: Sequence[Entry], cases: Sequence[Case]) -> None:
    refuse_repeats([analysis.name for analysis in analyses], "analyses: the name")
    by_name = {case.name: case for case in cases}
    for analysis in analyses:
        if analysis.case not in by_name:
            raise ValueError(f"analyses: {analysis.name}: there is no case {analysis.case!r}")
        case = by_name[analysis.case]
        if not analysis.parts(case):
            heights = ", ".join(label(plane.z) for plane in case.slices)
            raise ValueError(
                f"analyses: {analysis.name}: the case {case.name} has no slice at z = "
                f"{analysis.z:g}; "
                + (f"its heights are {heights}" if heights else "cut a volume with `region`")
            )
