"""The inputs of a deck that change a parked or idling load, and that our own solvers do not use."""

from towerwake.turbine.blade import STORM_SPEED
from towerwake.turbine.deck_file import DeckFile
from towerwake.turbine.deck_storm import DAMPERS
from towerwake.turbine.openfast_blade import BY_REYNOLDS
from towerwake.turbine.structure import FLOATER, GRAVITY, MONOPILE

PLATFORM = ("PtfmSgDOF", "PtfmSwDOF", "PtfmHvDOF", "PtfmRDOF", "PtfmPDOF", "PtfmYDOF")
OF_EACH_BLADE = ("PreCone", "TipMass", "BldFile", "ADBlFile", "BDBldFile")
USE_OPENFAST = "The solver `openfast` has it."


def blade_limits(
    main: DeckFile,
    elasto: DeckFile,
    aero: DeckFile,
    furl: DeckFile | None,
    airfoils: list[DeckFile],
) -> list[str]:
    """What already changes the loads of one blade on a rigid tower."""
    teeters, beams = elasto.number("NumBl") == 2, main.number("CompElast", 1.0) == 2
    gravity = main.number("Gravity", GRAVITY)
    unused = {
        "a hub that teeters, which may halve the flapwise loads": _given(elasto, "TeetDOF")
        * teeters,
        "a teetered hub": _given(elasto, "TeetDefl") * teeters,
        "a rotor that furls": _given(furl, "RFrlDOF", "RotFurl"),
        "a tower that leans or is lifted": _given(elasto, "PtfmRoll", "PtfmPitch", "PtfmHeave"),
        "blades that differ from the first": _unequal(main, elasto, aero),
        "the blade's torsion, shear and large deflections": ["CompElast 2"] * beams,
        "dampers in the blades": _given(_servo(main), DAMPERS[0]),
        "a turbine in water": _given(main, "MHK"),
        "further rotors": ["NRotors"] * (main.number("NRotors", 1.0) > 1),
        f"a gravity other than {GRAVITY:.2f} m/s²": [f"Gravity {gravity:g}"]
        * (gravity != 0 and abs(gravity / GRAVITY - 1) > 0.01),
    }
    found = _sentences(unused, USE_OPENFAST)
    unsteady = _given(aero, "UA_Mod") + ["AFAeroMod 2"] * (aero.number("AFAeroMod", 1.0) == 2)
    free_wake = [f"{key} 3" for key in ("Wake_Mod", "WakeMod") if aero.number(key, 0.0) == 3]
    off = {
        "unsteady aerodynamics": unsteady,
        "a free vortex wake": free_wake,
        "a wind averaged over a sector": _given(aero, "SectAvg"),
    }
    found += _sentences(off, "The solver `openfast` switches it off too, as for a parked rotor.")
    if aero.number("AFTabMod", 1.0) == BY_REYNOLDS and any(
        airfoil.number("NumTabs", 1.0) > 1 for airfoil in airfoils
    ):
        found.append(
            "AFTabMod 2: towerwake's own solvers take each section's polar at the Reynolds number "
            f"of a wind of {STORM_SPEED:g} m/s, whatever the wind. {USE_OPENFAST}"
        )
    return found


def turbine_limits(
    main: DeckFile, elasto: DeckFile, aero: DeckFile, furl: DeckFile | None
) -> list[str]:
    """What changes only the loads of the whole turbine."""
    found = []
    if any(map(elasto.is_on, PLATFORM)):
        found.append(FLOATER if main.number("CompMooring", 0.0) else MONOPILE)
    losses = elasto.number("GBoxEff", 100.0)
    unused = {
        "the nacelle's drag": _given(aero, "NacelleDrag"),
        "a tail and a furling mass": _given(aero, "TFinAero")
        + _given(furl, "TFrlDOF", "RFrlMass", "BoomMass", "TFinMass"),
        "dampers in the nacelle, the tower or the foundation": _given(_servo(main), *DAMPERS[1:]),
        "the gearbox's friction": [f"GBoxEff {losses:g}"] * (losses < 100),
        "ice": _given(main, "CompIce"),
    }
    locked = {"a yaw or pitch drive that gives way": _given(elasto, "YawDOF", "PitchDOF")}
    found += _sentences(unused, USE_OPENFAST)
    return found + _sentences(locked, "The solver `openfast` locks it too, to hold the pose.")


def _sentences(causes: dict[str, list[str]], advice: str) -> list[str]:
    return [
        f"{', '.join(inputs)}: towerwake's own solvers leave out {what}. {advice}"
        for what, inputs in causes.items()
        if inputs
    ]


def _given(file: DeckFile | None, *names: str) -> list[str]:
    """Each of these inputs that is neither 0 nor False, with its value."""
    return [f"{name} {file.text(name)}" for name in names if file and not file.is_neutral(name)]


def _servo(main: DeckFile) -> DeckFile | None:
    on = main.number("CompServo", 0.0) and main.has("ServoFile")
    return main.open("ServoFile") if on and main.named_path("ServoFile").is_file() else None


def _unequal(main: DeckFile, elasto: DeckFile, aero: DeckFile) -> list[str]:
    """The inputs of further blades that are not those of the first."""
    idle = "BldFile" if main.number("CompElast", 1.0) == 2 else "BDBldFile"

    def meaning(file: DeckFile, name: str) -> object:
        if "File" not in name:
            return file.number(name)
        return file.open(name).lines[2:] if file.named_path(name).is_file() else None

    return [
        name
        for file in (main, elasto, aero)
        for key in OF_EACH_BLADE
        for name in (f"{key}({n})" for n in range(2, 1 + elasto.count("NumBl")))
        if key != idle and file.has(name) and file.text(name) != file.text(f"{key}(1)")
        if meaning(file, name) != meaning(file, f"{key}(1)")
    ]
