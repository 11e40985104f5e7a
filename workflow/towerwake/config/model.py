"""The sections that shape the model: `pod`, `correlation` and `synthesis`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from towerwake.config.base import Count, NonNegative, Positive, Section

Family = Literal["exponential", "stretched_exponential", "stretched_power_law"]

PARAMETERS: dict[str, tuple[str, ...]] = {
    "measured": (),
    "exponential": ("length",),
    "stretched_exponential": ("a", "alpha", "beta"),
    "stretched_power_law": ("a", "alpha", "beta", "p"),
}
PRESET_AMPLITUDES = (0.0, 0.1, 0.2)
DEFAULT_ENERGY = 0.95

Order = Annotated[Count, Field(le=100)]
Scale = Annotated[Positive, Field(ge=1e-3, le=1e3)]


class PodSettings(Section):
    """The basis, and where to cut it. Give at most one of `energy`, `modes` and `svht`."""

    method: Literal["auto", "randomized", "exact"] = Field(
        "auto",
        description="A randomized iteration, the exact Gram matrix, or the cheaper of the two.",
    )
    energy: Annotated[Positive, Field(le=1)] | None = Field(
        None, description=f"Keep this share of the energy; {DEFAULT_ENERGY} if no cut is given."
    )
    modes: Count | None = Field(None, description="Keep this many modes.")
    svht: bool = Field(
        False, description="Cut at the optimal hard threshold. This selects the exact method."
    )

    @model_validator(mode="after")
    def _one_cut(self) -> Self:
        cuts = (self.energy is not None) + (self.modes is not None) + self.svht
        if cuts > 1:
            raise ValueError("give only one of `energy`, `modes` and `svht`")
        if cuts == 0:  # so that writing the default out changes nothing
            object.__setattr__(self, "energy", DEFAULT_ENERGY)
        return self


class CorrelationSettings(Section):
    """Each mode's correlation between heights. A formula is fitted, given or a preset."""

    model: Literal["measured"] | Family = Field(
        "measured", description="A curve for each mode, or one formula for all."
    )
    fit: Literal["weighted", "plain"] = Field(
        "weighted", description="Weight a formula's fit by each mode's energy, or not."
    )
    preset: NonNegative | None = Field(
        None, description="Take the parameters for a tower amplitude 2a/D of 0, 0.1 or 0.2."
    )
    length: Positive | None = Field(None, description="L of `exponential`, in diameters.")
    a: Positive | None = Field(None, description="a of the stretched formulas.")
    alpha: Annotated[Positive, Field(le=2)] | None = Field(
        None, description="α of the stretched formulas, at most 2."
    )
    beta: NonNegative | None = Field(None, description="β of the stretched formulas.")
    p: Positive | None = Field(None, description="p of `stretched_power_law`.")

    @property
    def given(self) -> dict[str, float]:
        """The parameters that the user fixed. The others are fitted."""
        values = {key: getattr(self, key) for key in ("length", "a", "alpha", "beta", "p")}
        return {key: value for key, value in values.items() if value is not None}

    @model_validator(mode="after")
    def _suits_the_model(self) -> Self:
        for key in self.given:
            if key not in PARAMETERS[self.model]:
                raise ValueError(f"`{key}` is not a parameter of the {self.model} model")
        if self.preset is None:
            return self
        if self.preset not in PRESET_AMPLITUDES:
            raise ValueError("`preset` is 0, 0.1 or 0.2")
        if not self.model.startswith("stretched"):
            raise ValueError(
                "`preset` needs the model stretched_exponential or stretched_power_law"
            )
        if self.given:
            raise ValueError("give either `preset` or parameters")
        return self


class StreamFunctionSettings(Section):
    """The fit of the modes with `basis: stream_function`."""

    orders: tuple[Order, Order] | None = Field(
        None,
        description="Number of Laguerre terms along the wind and of Hermite terms across it, "
        "each at most 100. Default: searched for.",
    )
    scales: tuple[Scale, Scale] | None = Field(
        None, description="ξ₀ and η₀, in tower radii, from 0.001 to 1000. Default: searched for."
    )
    weights: Literal["area", "variance"] = Field(
        "area", description="Weight the points as the POD does, or by their variance as well."
    )


class SynthesisSettings(Section):
    """What a realisation keeps of the record."""

    spectrum: Literal["smoothed", "periodogram"] = Field(
        "smoothed", description="Band-averaged cross-spectra, or one slice's raw spectrum."
    )
    dominant_modes: Literal["all"] | Count = Field(
        "all", description="How many modes keep their cross-spectra and spanwise correlation."
    )
    marginals: Literal["measured", "gaussian"] = Field(
        "measured",
        description="Give each point the record's distribution, or leave it Gaussian. "
        "With `basis: stream_function` the default is `gaussian`.",
    )
    basis: Literal["pod", "stream_function"] = Field(
        "pod", description="The POD modes, or fits of them that are free of divergence and slip."
    )
    stream_function: StreamFunctionSettings = Field(default_factory=StreamFunctionSettings)

    @model_validator(mode="before")
    @classmethod
    def _defaults_for_the_basis(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        # YAML reads a heading whose keys are all commented out as null.
        data = {k: v for k, v in data.items() if (k, v) != ("stream_function", None)}
        if data.get("basis") == "stream_function":  # a quantile map would bring divergence back
            return {"marginals": "gaussian", **data}
        return data

    @model_validator(mode="after")
    def _suits_the_basis(self) -> Self:
        if self.basis == "pod" and self.stream_function != StreamFunctionSettings():
            raise ValueError("`stream_function` needs `basis: stream_function`")
        return self
