"""The input file that makes OpenFAST's InflowWind read an export."""

from pathlib import Path

from towerwake.export.field import WindStream
from towerwake.export.names import BOXES, beside


def box_frame(field: WindStream) -> tuple[float, float, float]:
    """The height of a box's centre, the speed there, and dx.

    Both load codes take their reference height to be that centre, and move the box at that speed.
    """
    height = float(field.grid.z[0] + field.grid.z[-1]) / 2
    speed = float(field.undisturbed(height))
    return height, speed, speed * float(field.grid.dt)


def inflowwind_text(field: WindStream, path: Path, boxes: bool) -> str:
    """For the `.bts` file at `path`, or for the boxes beside it. InflowWind reads by position."""
    grid, (dy, dz) = field.grid, field.spacings("hawc2" if boxes else "bts")
    height, speed, dx = box_frame(field)
    shear = float(field.attrs["shear_exponent"])
    u, v, w = (f'"{beside(path, ending).name if boxes else "unused"}"' for ending in BOXES)
    unused = '"unused"'
    # fmt: off
    sections: dict[str, dict[str, object]] = {
        "General": {
            "Echo": False, "WindType": 5 if boxes else 3, "PropagationDir": 0, "VFlowAng": 0,
            "VelInterpCubic": False, "NWindVel": 1, "WindVxiList": 0, "WindVyiList": 0,
            "WindVziList": height,
        },
        "Steady wind, WindType 1": {"HWindSpeed": speed, "RefHt": height, "PLExp": shear},
        "Uniform wind, WindType 2": {"FileName_Uni": unused, "RefHt_Uni": height, "RefLength": 1},
        "TurbSim file, WindType 3": {"FileName_BTS": unused if boxes else f'"{path.name}"'},
        "Bladed file, WindType 4 or 7": {"FileNameRoot": unused, "TowerFile": False},
        "HAWC boxes, WindType 5": {
            "FileName_u": u, "FileName_v": v, "FileName_w": w,
            "nx": grid.steps, "ny": len(grid.y), "nz": len(grid.z), "dx": dx, "dy": dy, "dz": dz,
            "RefHt_Hawc": height,
        },
        "Scaling of the boxes: any method but 0 erases the wake's deficit": {
            "ScaleMethod": 0, "SFx": 1, "SFy": 1, "SFz": 1,
            "SigmaFx": 1, "SigmaFy": 1, "SigmaFz": 1,
        },
        "Mean wind, added to the boxes": {
            "URef": speed, "WindProfile": 2, "PLExp_Hawc": shear, "Z0": 0.03, "XOffset": 0,
        },
        "Lidar": {
            "SensorType": 0, "NumPulseGate": 0, "PulseSpacing": 30, "NumBeam": 1,
            "FocalDistanceX": -200, "FocalDistanceY": 0, "FocalDistanceZ": 0,
            "RotorApexOffsetPos": "0, 0, 0", "URefLid": speed, "MeasurementInterval": 0.25,
            "LidRadialVel": False, "ConsiderHubMotion": 1,
        },
        "Output": {"SumPrint": False},
    }
    # fmt: on
    lines = ["------- InflowWind INPUT FILE -------", field.title]
    for heading, settings in sections.items():
        lines.append(f"------- {heading} -------")
        lines += [f"{value!s:<24} {key}" for key, value in settings.items()]
    return "\n".join([*lines, "OutList", '"Wind1VelX"', '"Wind1VelY"', '"Wind1VelZ"', "END", ""])
