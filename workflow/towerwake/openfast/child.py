"""The process that holds OpenFAST's library, which may crash or stop whatever process it is in.

    python -I -S child.py LIBRARY                     prints the library's version
    python -I -S child.py LIBRARY DECK.fst SECONDS    runs a deck

It imports nothing but the standard library, to start quickly. A run is a dialogue over stdin and
stdout, in 32-bit numbers. The parent sends a COUNT of steps, and for the end of each the u, v and w
at all wind nodes. After the start, and after those steps, the child sends a HEADER, OpenFAST's
messages, and for each step the nodes' x, y and z, and a 0 that is NaN if any air force is. The end
of stdin ends the run.
"""

import ctypes as c
import os
import signal
import struct
import sys

HEADER = struct.Struct("iii")  # OpenFAST's status, the length of its message, the number of nodes
COUNT = struct.Struct("i")
FATAL = 4
TEXT = 1025  # characters of a path or a message in OpenFAST's interface
FORCE_POINTS = 2  # on each blade and on the tower: with none, it crashes or withholds the tower
INPUTS = "x y z xForce yForce zForce xdot ydot zdot orientation fx fy fz mx my mz chord"
PR_SET_PDEATHSIG = 1


def version(library: c.CDLL) -> str:
    """Such as "v5.0.0", or nothing if the compiler names its routines in an unknown way."""
    text = c.create_string_buffer(b" " * 200)
    for name in ("__versioninfo_MOD_querygitversion", "versioninfo_mp_querygitversion_"):
        if hasattr(library, name):  # as GNU's or Intel's compiler exports it
            library[name](text, c.c_size_t(200))
    return text.value.decode(errors="replace").strip()


def run(library: c.CDLL, deck: str, seconds: float) -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # OpenFAST prints to stdout
    ref, turbine, status = c.byref, c.c_int(0), c.c_int()
    message = c.create_string_buffer(8 * TEXT + 1)  # some builds write more than they declare
    given, wanted = _arrays(INPUTS), _arrays("u v w outputs")

    library.FAST_AllocateTurbines(ref(c.c_int(1)), ref(status), message)
    library.FAST_ExtInfw_Init(
        *(ref(turbine), ref(c.c_double(seconds)), c.create_string_buffer(deck.encode(), TEXT)),
        *(ref(c.c_int(0)), c.create_string_buffer(TEXT)),  # no number in the output's name
        *(ref(c.c_int(FORCE_POINTS)), ref(c.c_int(FORCE_POINTS)), (c.c_float * 3)()),
        *(ref(c.c_int()), ref(c.c_double(-1)), ref(c.c_double())),  # −1 leaves DT_Out alone
        *(ref(c.c_int()) for _ in range(5)),
        *(ref(given), ref(wanted), ref(status), message),
    )
    nodes, advance = given.x_count, library.FAST_CFD_Solution0
    size, orders = 4 * nodes, sys.stdin.buffer

    def state() -> bytes:
        places = (c.string_at(axis, size) for axis in (given.x, given.y, given.z))
        return b"".join([*places, struct.pack("f", 0 * sum(given.fx[: given.fx_count]))])

    text, states = message.value if status.value else b"", [state()] if nodes else []
    while True:
        replies.write(b"".join([HEADER.pack(status.value, len(text), nodes), text, *states]))
        replies.flush()
        if status.value >= FATAL or not nodes:
            return
        if not (order := orders.read(COUNT.size)):
            break
        text, states = b"", []
        for _ in range(*COUNT.unpack(order)):
            for component in (wanted.u, wanted.v, wanted.w):
                c.memmove(component, orders.read(size).ljust(size), size)
            if status.value < FATAL:
                advance(ref(turbine), ref(status), message)
                advance = library.FAST_CFD_Step
                text += message.value + b"\n" if status.value else b""
                states.append(state())
    library.FAST_End(ref(turbine), ref(c.c_bool(False)))  # it writes the output file


def _arrays(names: str) -> c.Structure:
    """One of ExternalInflow's structs: a pointer, and then each array with its length."""
    fields: list[tuple[str, type]] = [("object", c.c_void_p)]
    for name in names.split():
        fields += [(name, c.POINTER(c.c_float)), (f"{name}_count", c.c_int)]
    return type("Arrays", (c.Structure,), {"_fields_": fields})()


if __name__ == "__main__":
    if sys.platform == "linux":  # end with the parent, even in the middle of a long call
        c.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
    try:
        loaded = c.CDLL(sys.argv[1])
        loaded["FAST_AllocateTurbines"]
    except (OSError, AttributeError) as error:
        sys.exit(str(error))
    if sys.argv[2:]:
        run(loaded, sys.argv[2], float(sys.argv[3]))
    else:
        print(version(loaded))
