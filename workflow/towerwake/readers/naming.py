"""Which of a file's variables are its coordinates, its time and its velocity."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any

from towerwake.base.units import is_unit
from towerwake.errors import DataError

POSITIONS = ("x", "y", "z", "r", "theta")
VELOCITIES = ("u", "v", "w", "u_r", "u_theta")

POSITION_STEMS = (
    "coordinate coordinates coord coords points point position pos centroid grid c xyz geometry"
)
VELOCITY_STEMS = ("velocity", "u", "vel", "v", "velocities")
# A field of another name is taken if it is the only one that sounds like an instant's velocity.
LIKE_VELOCITY = re.compile(
    r"(?!.*(mean|avg|average|prime|rms|grad|mesh|std|unc))(u.{0,3}|.*vel.*|[xyz]{2})"
)
FLAGS = re.compile(r"flag|mask|valid|status|outlier|blank|spurious|replaced|^(is)?(bad|good)")
# |U|, u', u+, x* and <u> are made from the quantity that they name.
DERIVED = re.compile(r"[^\[({]*(\w['′″+⁺*>⟩|]|[\u0302-\u0305])(?!\w)")
OTHERS = {
    "time": ("time", "times", "timevalue", "flowtime", "solutiontime", "physicaltime", "t"),
    "valid": ("isvalid", "valid", "chc", "vtkvalidpointmask", "typevector", "vectortype"),
    "masked": ("isnan",),
}
POLAR = {
    "r": ("r", "radius", "radialcoordinate"),
    "theta": ("theta", "θ", "phi", "angle", "azimuth", "angularcoordinate"),
    "u_r": ("ur", "vr", "radialvelocity", "velocityradial"),
    "u_theta": ("utheta", "vtheta", "uθ", "ut", "vt", "uphi", "tangentialvelocity"),
}
AXIAL = ("w", "uz", "vz", "axialvelocity")

Family = tuple[str, str, str]
PLAIN: tuple[Family, ...] = (("u", "v", "w"), ("uall", "vall", ""))


@lru_cache(maxsize=4096)
def split_label(label: str) -> tuple[str, str | None]:
    """A name in lower-case letters and digits, and its unit: `X [ mm ]` gives ("x", "mm")."""
    name, unit = unquoted(unicodedata.normalize("NFKC", label)), None
    bracket = re.fullmatch(
        r"(.+?)\s*[\[({]([^\[\]]*?)[\])}]", re.sub(r"\[(\w)\](?=.)", r"\1", name)
    )
    if bracket and not re.fullmatch(r"[ijkxyz0-3]", bracket[2].strip(), re.IGNORECASE):
        name, unit = bracket[1], bracket[2].strip() or None
        if unit and is_unit(unit) and is_unit(split_label(name)[1] or ""):  # x (mm)[mm]
            return split_label(name)[0], unit
    else:
        for gap in re.finditer(r"(?<=\w)(\s+in\s+|[\s_/,]+)", name):
            if is_unit(name[gap.end() :]):
                name, unit = name[: gap.start()], name[gap.end() :]
                break
    return "".join(letter for letter in name.casefold() if letter.isalnum()), unit


def unquoted(label: str) -> str:
    """A name without the quotes round it. A prime stays."""
    label = label.strip().strip('"').strip()
    return label.strip("'").strip() if label.startswith("'") else label


def is_derived(label: str) -> bool:
    return bool(DERIVED.match(unquoted(label)))


def is_in_pixels(label: str) -> bool:
    return bool(re.match("px|pix", split_label(label)[1] or "", re.IGNORECASE))


def find_roles(labels: Sequence[str], names: Mapping[Any, str]) -> dict[str, int]:
    """The position among `labels` of each role that can be found. `names` comes first."""
    return dict(_find_roles(tuple(labels), tuple(names.items())))


def choose_roles(
    source: object, labels: Sequence[str], names: Mapping[Any, str], positions: bool = True
) -> dict[str, int]:
    """The roles of `find_roles`. A file that lacks what a record needs is refused."""
    roles = find_roles(labels, names)
    shown = ", ".join(f"'{label[:40]}'" for label in labels[:14]) + ", ..." * (len(labels) > 14)
    for role, name in names.items():
        if role not in (*roles, "velocity", "group"):
            raise DataError(f"{source}: has no variable '{name}', only {shown}; set `names.{role}`")
    found = [role for role in VELOCITIES if role in roles]
    keys = [split_label(label)[0] for label in labels]
    if len(found) == 1:
        absent = "v" if found == ["u"] else "u"
        raise DataError(
            f"{source}: has the velocity component '{labels[roles[found[0]]]}' but no {absent}, "
            f"only {shown}; export it, set `names.{absent}`, or set `path` to a folder with a file "
            "for each component"
        )
    if not found:
        speeds = {"velocity", "velocitymagnitude", "speed", "magu", "umag", "umagnitude"} & {*keys}
        cause = "only the velocity's magnitude" if speeds else "no velocity that can be recognised"
        if keys == ["velocity"]:  # as a file's one array is called
            cause = "no axis of two or three components"
        raise DataError(
            f"{source}: holds {cause} among {shown}; export its components, or set `names.u` and "
            "`names.v` to their names or column numbers, or `names.velocity`"
        )
    for role in found:
        if role not in names and labels.count(labels[roles[role]]) > 1:
            raise DataError(
                f"{source}: has two columns named '{labels[roles[role]]}'; set `names.{role}` to "
                "the number of the right one"
            )
    _refuse_confusion(source, labels, roles, names)
    placed = sum(role in roles for role in "xyz") >= 2 or {"r", "theta"} <= set(roles)
    if not placed and (positions or any(role in roles for role in "xy")):
        absent = "y" if "x" in roles else "x"
        raise DataError(f"{source}: has no coordinate {absent}, only {shown}; set `names.{absent}`")
    return roles


def _refuse_confusion(
    source: object, labels: Sequence[str], roles: dict[str, int], names: Mapping[Any, str]
) -> None:
    """One variable in two roles, and numbers that may count frames and not components."""
    for first, second in combinations(roles, 2):
        if roles[first] == roles[second]:
            raise DataError(
                f"{source}: '{labels[roles[first]]}' would be both {first} and {second}; set "
                f"`names.{first}` and `names.{second}` to different variables"
            )
    found = [labels[roles[role]] for role in "uvw" if role in roles]
    if len(found) < 2 or {"v", "velocity"} & names.keys():
        return
    u, v = found[:2]
    own, other = (re.fullmatch(r"(\D+)(\d+)", split_label(label)[0]) for label in (u, v))
    if own and other and own[1] == other[1] and not re.search(r"[:\[]\d", u):
        keys = {split_label(label)[0]: label for label in labels}
        rivals = (f"{own[1].replace('u', 'v', 1)}{own[2]}", f"{own[1]}{int(own[2]) + 3}")
        if rival := next((keys[key] for key in rivals if keys.get(key, u) != u), None):
            raise DataError(
                f"{source}: '{u}' and '{v}' may be two components or, as '{rival}' is there too, "
                "two frames; set `names.u` and `names.v` to the variables of one frame"
            )


def with_displacement(roles: dict[str, int], labels: Sequence[str], across: str) -> dict[str, int]:
    """The roles and, if it is there, the tower's displacement along the axis `across`."""
    keys = [split_label(label)[0] for label in labels]
    key = f"tower{across}"
    return {"displacement": keys.index(key)} | roles if key in keys else roles


@lru_cache(maxsize=64)
def _find_roles(labels: tuple[str, ...], names: tuple[tuple[str, str], ...]) -> dict[str, int]:
    keys: dict[str, int] = {}
    for number in sorted(range(len(labels)), key=lambda i: _precedence(labels[i])):
        keys.setdefault(split_label(labels[number])[0], number)
    wanted = dict(names)
    given = {
        role: number
        for role, name in names
        if role not in ("velocity", "group") and (number := _look_up(name, labels, keys)) >= 0
    }
    roles = _members("xyz", [("x", "y", "z"), *_families(POSITION_STEMS.split())], keys, labels)
    roles |= _velocity(wanted.get("velocity"), given, keys, labels)
    aliases: dict[str, tuple[str, ...]] = dict(OTHERS)
    if not {"x", "y"} <= {*roles, *given} or "r" in given:
        aliases |= {role: POLAR[role] for role in ("r", "theta")}
    if not {"u", "v"} <= {*roles, *given} or "u_r" in given:
        aliases |= {"u_r": POLAR["u_r"], "u_theta": POLAR["u_theta"], "w": AXIAL}
    for role, options in aliases.items():
        if found := [keys[key] for key in options if key in keys]:
            roles.setdefault(role, found[0])
    roles = {role: at for role, at in roles.items() if at not in given.values()} | given
    for pair, rivals in ((("r", "theta"), "xy"), (("u_r", "u_theta"), "uv")):
        for role in rivals if set(pair) <= set(roles) else pair:
            roles.pop(role, None)
    return {role: at for role, at in roles.items() if role in given or role not in wanted}


def _precedence(label: str) -> tuple[bool, ...]:
    """The order among labels of one name, in which a physical unit comes first and pixels last.

    Beside x [mm], a plain x is an index. Beside u and t, U is a magnitude and T a temperature.
    """
    key, unit = split_label(label)
    sized = bool(unit and is_unit(unit))
    worse = is_derived(label), is_in_pixels(label), not (sized and key in POSITIONS)
    return *worse, not label[:1].islower(), not sized, bool(unit)


def _look_up(name: str, labels: tuple[str, ...], keys: dict[str, int]) -> int:
    if name in labels:
        return labels.index(name)
    if name.isdecimal():
        return int(name) - 1 if int(name) <= len(labels) else -1
    return keys.get(split_label(name)[0], -1)


def _velocity(
    stem: str | None, given: dict[str, int], keys: dict[str, int], labels: tuple[str, ...]
) -> dict[str, int]:
    if stem is not None:
        return _members("uvw", list(_families([split_label(stem)[0]])), keys, labels)
    stems = sorted({part for key in keys for part in (key[:-1], key[1:]) if part})
    if named := {role: given[role] for role in "uvw" if role in given}:
        # The components that are not named belong with those that are.
        for family in _families(stems):
            found = _members("uvw", [family], keys, labels)
            if named.items() <= found.items():
                return found
        return _members("uvw", [("u", "v", "w")], keys, labels)
    usual = _members("uvw", [*_families(VELOCITY_STEMS), *PLAIN], keys, labels)
    if len(usual) > 1:
        return usual
    likely = [stem for stem in stems if LIKE_VELOCITY.fullmatch(stem)]
    others = [_members("uvw", list(_families([stem])), keys, labels) for stem in likely]
    others = [found for found in others if len(found) > 1]
    return others[0] if len(others) == 1 else usual


def _families(stems: Sequence[str]) -> Iterator[Family]:
    for stem in stems:
        for a, b, c in ("xyz", "uvw", "ijk", "012", "123"):
            yield stem + a, stem + b, stem + c
        for a, b, c in ("xyz", "uvw"):
            yield a + stem, b + stem, c + stem


def _members(
    roles: str, families: list[Family], keys: dict[str, int], labels: tuple[str, ...]
) -> dict[str, int]:
    """The first family with two members or more, or else the first with one."""
    found = []
    for family in families:
        members = {
            role: keys[key] for role, key in zip(roles, family, strict=True) if key and key in keys
        }
        # u1, u2 and u3 count from 1, but U:1 and U_1 from 0, unless there is a U_3.
        # uv and vv are stresses.
        plain = all(re.match(r"[a-zA-Z]+\d", labels[at]) for at in members.values())
        counted_from_one = (plain or family[0][:-1] + "3" in keys) and family[0][
            :-1
        ] + "0" not in keys
        if family[0][-1] in "01" and counted_from_one != (family[0][-1] == "1"):
            continue
        if family[0] not in ("uu", "vu", "uv"):
            found.append(members)
    return max(found, key=lambda members: min(len(members), 2), default={})
