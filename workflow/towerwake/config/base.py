"""What all sections of the config share."""

from inspect import cleandoc
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

NAME_PUNCTUATION = " ._+-"


class Section(BaseModel):
    """A part of the config. It is immutable and refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """A section that does not list its keys gets the list from their descriptions."""
        if cls.__doc__ and "Parameters\n" not in cls.__doc__:
            keys = (
                f"{key}{'' if field.is_required() else ' : optional'}\n    "
                + (field.description or "A section of its own, as in the config reference.")
                for key, field in cls.model_fields.items()
            )
            cls.__doc__ = "\n".join([cleandoc(cls.__doc__), "", "Parameters", "-" * 10, *keys])


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):  # YAML reads `yes` as true, and Python counts that as 1
        raise ValueError("should be a number")
    return value


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


def _file_name(name: str) -> str:
    if (
        not name[:1].isalnum()
        or name != name.strip()
        or len(name.encode()) > 120
        or not all(letter.isalnum() or letter in NAME_PUNCTUATION for letter in name)
    ):
        raise ValueError(
            f"{name!r} becomes a file name, so it must start with a letter or digit, hold only "
            "letters, digits, inner spaces and . _ + -, and be at most 120 bytes long"
        )
    return name


def listed(value: Any) -> Any:
    """Let a single number stand for a list of one."""
    return [value] if type(value) in (int, float) else value


def label(number: float) -> str:
    """A height or a speed as it appears in a result's name.

    Parameters
    ----------
    number : float
        In m or m/s.

    Returns
    -------
    str
        With at most six digits.

    Examples
    --------
    >>> from towerwake.config import label
    >>> f"results/models/u{label(25.0)}.zarr"
    'results/models/u25.zarr'
    """
    return f"{number + 0.0:g}"


def refuse_repeats(labels: list[str], what: str) -> None:
    """Results are named by these labels, and some file systems ignore letter case."""
    seen: set[str] = set()
    for text in labels:
        if text.casefold() in seen:
            raise ValueError(f"{what} {text} is given twice")
        seen.add(text.casefold())


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_a_switch)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_not_a_switch)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_a_switch)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_not_a_switch)]
Text = Annotated[str, Field(min_length=1), BeforeValidator(_number_as_text)]
Name = Annotated[str, BeforeValidator(_number_as_text), AfterValidator(_file_name)]
