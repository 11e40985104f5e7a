"""What can be told before OpenFAST starts. The Snakefile imports this: keep it light."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path

from towerwake.config.openfast import OpenfastSettings
from towerwake.errors import ConfigError
from towerwake.openfast import library as libraries
from towerwake.turbine.deck_edit import MAIN, MODULES, DeckCopy, EditedFile, Value
from towerwake.turbine.deck_file import FLAGS, DeckFile, as_number, plain_name
from towerwake.turbine.rotor import Turbine

TWICE = "the wind holds the tower's wake already, which would count twice"
RESERVED = {  # what no override may change, and why
    **dict.fromkeys(["TwrShadow", "TwrPotent"], TWICE),
    **dict.fromkeys(["CompInflow", "CompAero", "Linearize"], "towerwake gives the wind to AeroDyn"),
    **dict.fromkeys(["TMax", "TStart", "DT_Out", "OutFileFmt"], "it follows from `output`"),
    **dict.fromkeys(
        ["NacYaw", "Azimuth", "RotSpeed", "BlPitch(1)", "BlPitch(2)", "BlPitch(3)"],
        "it follows from the yaw, pitch, azimuth and rpm of `loads`",
    ),
    **dict.fromkeys(
        [key for _, keys, _ in MODULES.values() for key in keys] + ["NumBl"],
        "that would be another turbine, which needs a deck of its own",
    ),
}


def check_openfast(turbine: Turbine, settings: OpenfastSettings) -> Path:
    """The library that will run the turbine. It is a ConfigError if none can, or not as set."""
    if turbine.deck is None:
        raise ConfigError(
            f"turbine: {turbine.name} is no OpenFAST deck, which the solver `openfast` needs. "
            "Give an .fst, or use the solver `turbine`"
        )
    deck = DeckCopy(turbine.deck)
    version = libraries.deck_version(deck.main)
    if version not in libraries.RELEASES:
        raise ConfigError(_too_old(deck.main))
    library = libraries.find_library(settings.library, version)
    if (found := libraries.library_version(library)) not in (version, None):
        raise ConfigError(
            f"{turbine.deck}: is a deck of OpenFAST {_text(version)}, but {library} is of "
            f"{_text(found or version)}, and each release reads only its own decks. Install "
            f"the right one with {libraries.install_command(version)}, or give its path as "
            "`loads.openfast.library`"
        )
    override(deck, settings.overrides)
    return library


def override(deck: DeckCopy, overrides: Mapping[str, Value]) -> None:
    """Set the user's values. Those of the .fst go first, as they switch the other files on."""
    for key in sorted(overrides, key=lambda key: not deck.main.has(key.rpartition(".")[2])):
        name, value = key.rpartition(".")[2], overrides[key]
        where = f"loads.openfast.overrides.{key}"
        for reserved, reason in RESERVED.items():
            if plain_name(reserved) == plain_name(name) and not (reason == TWICE and not value):
                raise ConfigError(f"{where}: cannot be set, as {reason}")
        for file in _files_with(deck, key, where):
            _check_kind(file, name, value, where)
            file.set(name, value)


def _files_with(deck: DeckCopy, key: str, where: str) -> list[EditedFile]:
    """The files of the module that `key` names, or else of the first module with such a line."""
    named, _, name = key.rpartition(".")
    modules = [module for module in (MAIN, *MODULES) if named.lower() in ("", module.lower())]
    if not modules:
        raise ConfigError(f"{where}: the module should be one of {', '.join([MAIN, *MODULES])}")
    known = set()
    for files in filter(None, map(deck.files, modules)):
        if files[0].has(name) or files[0].numbers(name):
            return files
        known |= {words[1] for words in files[0].lines if words[1:]}
    hint = "".join(f". Is it {each}?" for each in get_close_matches(name, known, 1, 0.75))
    raise ConfigError(f"{where}: no module that the deck switches on has such a line{hint}")


def _check_kind(file: DeckFile, name: str, value: Value, where: str) -> None:
    old = file.text(name).lower().strip(".") if file.has(name) else "0"
    if isinstance(value, str) and not (value.isprintable() and '"' not in value):
        raise ConfigError(f"{where}: should be one line, without quotation marks")
    if old in FLAGS and not isinstance(value, bool):
        raise ConfigError(f"{where}: should be true or false")
    is_word = isinstance(value, str) and as_number(value) is None and value.lower() != "default"
    if as_number(old) is not None and (isinstance(value, bool) or is_word):
        raise ConfigError(f"{where}: should be a number")


def _too_old(main: DeckFile) -> str:
    needs = [
        "the .fst needs the lines CompSeaSt and SeaStFile",
        "ElastoDyn needs PtfmXYIner, PtfmYZIner, PtfmXZIner and the section on yaw friction",
        "AeroDyn needs NacelleDrag, NacArea, NacCd and NacDragAC",
    ]
    if main.number("CompHydro", 0.0):
        needs.append("HydroDyn's file must be split into the new ones of SeaState and HydroDyn")
    if main.number("CompSub", 0.0):
        needs.append("SubDyn's file must take the new layout")
    return (
        f"{main.path}: is a deck of OpenFAST 3.5 or older, and only the libraries of 4.1 to 5.0 "
        f"take their wind from towerwake. To become a deck of 4.1, {'; '.join(needs)}. The page "
        "'API changes between versions' of OpenFAST's manual has these lines. No controller is "
        "needed. Or use the solver `turbine`, which reads the deck as it is"
    )


def _text(version: libraries.Version) -> str:
    return "{}.{}".format(*version)
