"""The switches that put a deck's turbine in a storm: out of operation, and in a given pose."""

from towerwake.turbine.deck_edit import MAIN, DeckCopy, Value
from towerwake.turbine.deck_file import DeckFile
from towerwake.turbine.state import RotorState

NEVER = 99999  # s
AERODYN: dict[str, Value] = {
    # The wind holds the tower's wake already.
    "TwrPotent": 0,
    "TwrShadow": 0,
    # AeroDyn's manual advises no induction and steady polars for a parked rotor.
    "Wake_Mod": 0,
    "WakeMod": 0,
    "UA_Mod": 0,
    "AFAeroMod": 1,
    "SectAvg": False,
    "CompAA": False,
}
NO_CONTROL: dict[str, Value] = {
    **dict.fromkeys(["PCMode", "VSContrl", "HSSBrMode", "YCMode", "AfCmode", "CCmode"], 0),
    **dict.fromkeys(["TPitManS(1)", "TPitManS(2)", "TPitManS(3)", "TYawManS", "TimGenOn"], NEVER),
    "GenTiStr": True,
    "GenModel": 1,
    "SIG_SlPc": 1,
    "SIG_SySp": 1,
    "SIG_RtTq": 1,
    "SIG_PORt": 1,  # checked, though never used
}
DAMPERS = ("NumBStC", "NumNStC", "NumTStC", "NumSStC")  # ServoDyn's structural controllers


def set_storm(
    deck: DeckCopy, state: RotorState, lead: float = 0.0, controlled: bool = False
) -> None:
    """Pose the turbine so that a rotor of a given speed is at its azimuth after `lead` seconds.

    The controller is stopped, unless the turbine is to be `controlled`.
    """
    deck.set(MAIN, {"CompAero": 2, "Linearize": False})
    if not controlled:
        _stop_control(deck, state)
    rpm = 0.0 if state.rpm == "free" else state.rpm
    upright = upright_azimuth(deck.files("ElastoDyn")[0])
    pose = {
        **{f"BlPitch({n})": _half_turn(pitch) for n, pitch in enumerate(state.pitch, 1)},
        "NacYaw": _half_turn(state.yaw),
        "PtfmYaw": 0,
        "Azimuth": (state.azimuth - 6 * rpm * lead + upright) % 360,
        "RotSpeed": rpm,
    }
    deck.set(
        "ElastoDyn", {**pose, "GenDOF": state.rpm == "free", "YawDOF": False, "PitchDOF": False}
    )
    deck.set("AeroDyn", AERODYN)
    if deck.files("AeroDyn")[0].has("Wake_Mod"):  # before version 4, DBEMT_Mod has no 0
        deck.set("AeroDyn", {"DBEMT_Mod": 0})


def upright_azimuth(elasto: DeckFile) -> float:
    """ElastoDyn's azimuth when blade 1 points up. Delta3 turns two blades on their shaft."""
    skew = elasto.number("Delta3", 0.0) if elasto.number("NumBl") == 2 else 0.0
    return elasto.number("AzimB1Up", 0.0) - skew


def _stop_control(deck: DeckCopy, state: RotorState) -> None:
    """A controller would pitch and yaw the turbine out of its pose. Its dampers stay."""
    on = deck.main.number("CompServo", 0.0) and deck.main.has("ServoFile")
    if on and deck.main.named_path("ServoFile").is_file():
        servo = deck.main.open("ServoFile")
        if any(servo.number(name, 0.0) for name in DAMPERS):
            # Without control, version 5 takes the pitch from here and not from ElastoDyn.
            neutral = {f"PitNeut({n})": _half_turn(p) for n, p in enumerate(state.pitch, 1)}
            return deck.set("ServoDyn", NO_CONTROL | neutral)
    return deck.set(MAIN, {"CompServo": 0})


def _half_turn(degrees: float) -> float:
    """The same angle above −180° and up to 180°, as ElastoDyn demands."""
    return 180 - (180 - degrees) % 360
