"""Draw docs/images from the reports of the tutorial and of a design study: `make pictures`."""

import base64
import io
import re
import sys
from pathlib import Path

from PIL import Image

PICTURES = Path(__file__).parents[1] / "docs" / "images"
CAPTIONS = {  # their beginnings in a report
    "design": "DLC 7.1: the design load over the yaw",
    "tutorial-loads": "The DEL over",
    "tutorial-resonance": "The tower&#39;s shedding frequency",
    "tutorial-wake": "One instant",
}


def draw(name: str, report: Path) -> None:
    page = report.read_text(encoding="utf-8")
    (data,) = re.findall(rf'base64,([^"]+)" alt="{re.escape(CAPTIONS[name])}', page)
    image = Image.open(io.BytesIO(base64.b64decode(data))).convert("RGB")
    image.save(PICTURES / f"{name}.png", optimize=True)


if __name__ == "__main__":  # pairs of a picture's name and its report
    for name, report in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
        draw(name, Path(report))
