"""Write HAWC2 turbulence boxes, with the `.htc` block that reads them."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from towerwake.base.progress import log
from towerwake.config.base import label
from towerwake.config.output import Hawc2Settings, is_htc_word
from towerwake.errors import ConfigError
from towerwake.export.field import WindStream
from towerwake.export.inflowwind import box_frame, inflowwind_text
from towerwake.export.names import BOX_INFLOW, BOXES, beside, hawc2_endings
from towerwake.stores.store import require_space, staged


def write_hawc2(field: WindStream, path: Path, settings: Hawc2Settings) -> None:
    """The `.htc` block at `path`, and beside it the boxes: all but the undisturbed wind."""
    grid, block = field.grid, _htc_text(field, path, settings)
    require_space(path, 12 * int(np.prod(grid.shape)), "ask for fewer `output` points or steps")
    if not field.periodic:
        log.warning(
            "%s: the wind is not periodic, so it jumps where a load code wraps the box, after %g s",
            *(path, grid.steps * grid.dt),
        )
    if any(count.bit_count() > 1 for count in grid.shape):
        log.warning(
            "%s: the box has %d × %d × %d points, and some versions of HAWC2 want powers of two",
            *(path, grid.steps, len(grid.y), len(grid.z)),
        )
    steady = field.steady[:, :, field.reach[0], 0]
    backwards = settings.box_front == "last_plane"
    if backwards:
        log.warning(
            "%s: a HAWC2 without the `box_front` command reads `last_plane` boxes mirrored and "
            "backwards in time; for such a version set `output.hawc2.box_front: none`",
            path,
        )
    with ExitStack() as stack:
        new = {
            end: stack.enter_context(staged(beside(path, end))) for end in hawc2_endings(settings)
        }
        files = [stack.enter_context(new[ending].open("wb")) for ending in BOXES]
        for times, values in field.planes("hawc2"):
            boxes = np.zeros((3, len(values[0]), len(grid.y), len(grid.z)), "<f4")
            boxes.transpose(0, 1, 3, 2)[(..., *field.reach[:2])] = values - steady
            boxes = boxes[:, ::-1] if backwards else boxes[:, :, ::-1]
            first = grid.steps - times.stop if backwards else times.start
            for file, box in zip(files, boxes, strict=True):
                file.seek(first * box[0].nbytes)
                file.write(np.ascontiguousarray(box, "<f4").data)
        new[".htc"].write_text(block, encoding="utf-8")
        if BOX_INFLOW in new:
            new[BOX_INFLOW].write_text(inflowwind_text(field, path, boxes=True), encoding="utf-8")
    if backwards:  # one from an earlier export would misread these boxes
        beside(path, BOX_INFLOW).unlink(missing_ok=True)


def _htc_text(field: WindStream, path: Path, settings: Hawc2Settings) -> str:
    grid, (dy, dz) = field.grid, field.spacings("hawc2")
    if not is_htc_word(path.stem):
        raise ConfigError(f"{path}: an .htc file cannot name boxes with a space or a semicolon")
    height, speed, dx = box_frame(field)
    folder = settings.folder.replace("{speed}", label(field.speed)).rstrip("/\\")
    u, v, w = (f"{folder}/{beside(path, ending).name}" for ending in BOXES)
    # A version with the command defaults to last_plane. One without it reads first_plane's order.
    front = "    box_front first_plane;\n" * (settings.box_front == "first_plane")
    return f"""\
; {field.title}
; This replaces the wind block. HAWC2's z points down, and the box is centred on center_pos0.
begin wind;
  density 1.225;
  wsp {speed!r};
  tint 0.0;
  horizontal_input 1;
  windfield_rotations 0.0 0.0 0.0;
  center_pos0 0.0 0.0 {-height!r};
  shear_format 3 {float(field.attrs["shear_exponent"])!r};
  turb_format 1;
  tower_shadow_method 0; the boxes hold the tower's wake
  begin mann;
    filename_u {u};
    filename_v {v};
    filename_w {w};
    box_dim_u {grid.steps} {dx!r};
    box_dim_v {len(grid.y)} {dy!r};
    box_dim_w {len(grid.z)} {dz!r};
{front}    dont_scale 1;
  end mann;
end wind;
"""
