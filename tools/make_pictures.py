"""Make the pictures in docs/pictures: render the examples, and shrink the screenshots of `make test-ui`."""

import subprocess
import sys
from pathlib import Path

import bpy
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
WORK, PICTURES = ROOT / "build" / "pictures", ROOT / "docs" / "pictures"
EXAMPLES = (
    "vase",
    "seashell",
    "propeller",
    "roller_coaster",
    "wireframe_orbit",
    "car",
    "fish",
    "hull",
    "glass_wall",
    "lettering",
)
SCREENSHOTS = ("surface", "curve", "construction", "to-mesh", "motion")


def shrink(source: Path, width: int, quality: int = 82) -> None:
    image = bpy.data.images.load(str(source))
    image.scale(width, round(width * image.size[1] / image.size[0]))
    image.file_format = "JPEG"
    image.save(filepath=str(PICTURES / f"{source.stem}.jpg"), quality=quality)


PICTURES.mkdir(exist_ok=True)
subprocess.run(
    [sys.executable, ROOT / "examples" / "demo.py", ROOT / "dist" / "splinewright.zip", WORK], check=True
)
shrink(WORK / "demo.png", 960)
for name in EXAMPLES:
    subprocess.run([sys.executable, ROOT / "examples" / f"{name}.py", WORK / f"{name}.png"], check=True)
    shrink(WORK / f"{name}.png", 640)
subprocess.run([sys.executable, ROOT / "examples" / "car.py", WORK / "car.png", WORK / "film"], check=True)
first, *others = (Image.open(path).convert("RGB") for path in sorted((WORK / "film").glob("*.png")))
first = first.quantize(96)
frames = [frame.quantize(palette=first, dither=Image.Dither.NONE) for frame in others]
first.save(PICTURES / "car.gif", save_all=True, append_images=frames, duration=80, loop=0)
for name in SCREENSHOTS:
    screenshot = ROOT / "build" / "ui" / f"{name}.png"
    if screenshot.exists():
        shrink(screenshot, 1200)
    else:
        print(f"Kept {name}.jpg: run `make test-ui` first to take it again")
for screenshot in sorted((ROOT / "build" / "ui").glob("walk-*.png")):
    shrink(screenshot, 960 if "render" in screenshot.stem else 1200, 70)
