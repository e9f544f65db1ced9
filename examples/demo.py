"""Install the built extension into a scratch profile, and use it from a file to a rendered picture.

    python examples/demo.py dist/splinewright.zip OUTPUT_FOLDER [MODEL_FILE]

Everything goes through the installed operators, as an artist's clicks would.
"""

import os
import sys
import tempfile
from pathlib import Path

profile = tempfile.TemporaryDirectory(prefix="splinewright-demo-")
os.environ["BLENDER_USER_RESOURCES"] = profile.name

import bpy  # noqa: E402
import numpy as np  # noqa: E402
import studio  # noqa: E402

HERE = Path(__file__).resolve().parent
tools = bpy.ops.splinewright


def select(*objects: bpy.types.Object) -> None:
    for obj in bpy.context.scene.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[-1]


def refine_and_mesh(
    source: bpy.types.Object, colour: tuple[float, ...], **options: object
) -> bpy.types.Object:
    select(source)
    studio.paint(source, colour)
    tools.subdivide()
    tools.elevate_degree()
    tools.to_mesh(hide_source=True, **options)
    return bpy.context.object


def centrepiece(model: str | None) -> list[bpy.types.Object]:
    """The user's model or a vase, about three units across and standing on the floor."""
    if model:
        tools.import_file(filepath=str(Path(model).resolve()))
    else:
        tools.import_file(filepath=str(HERE / "vase_profile.txt"), points_as="THROUGH")
        profile_curve = bpy.context.object
        tools.revolve(axis="Z")
        bpy.data.objects.remove(profile_curve)
    sources = bpy.context.selected_objects
    points = np.array([vertex.co for source in sources for vertex in source.data.vertices])
    low, high = points.min(axis=0), points.max(axis=0)
    scale = min(5 / np.linalg.norm(high - low), 3.1 / max(high[2] - low[2], 1e-9))
    for source in sources:
        source.scale = [scale] * 3
        source.location = -scale * np.append((low + high)[:2] / 2, low[2])
    return [
        refine_and_mesh(source, studio.BLUE, tolerance=0.001, curves="TUBE", radius=0.04)
        for source in sources
    ]


def main(extension: str, folder: str, model: str | None = None) -> None:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.extensions.package_install_files(
        filepath=str(Path(extension).resolve()), repo="user_default", enable_on_install=True
    )
    centrepiece(model)
    tools.add_formula_curve(preset="TREFOIL", location=(-3.3, 0.2, 1.12), rotation=(1.35, 0, 0.5))
    refine_and_mesh(bpy.context.object, studio.ORANGE, curves="TUBE", radius=0.12)
    tools.add_triangle(size=2.2, location=(3.3, 0.7, 0), rotation=(0, 0, 0.2))
    refine_and_mesh(bpy.context.object, studio.YELLOW)
    tools.add_sphere(radius=0.45, location=(1.9, -1.6, 0.45))
    refine_and_mesh(bpy.context.object, studio.WHITE)

    camera, focus = studio.set_up(), studio.add("Focus", None, (0, 0, 1.3))
    tools.import_file(filepath=str(HERE / "camera_path.txt"), closed=True)
    select(camera, bpy.context.object)
    bpy.context.scene.frame_end = 240
    tools.animate_path(orientation="LOOK_AT", guide=focus.name, repeat="LOOP")
    output = Path(folder).resolve()
    studio.render(output / "demo.png")
    bpy.ops.wm.save_as_mainfile(filepath=str(output / "demo.blend"), compress=True)
    print(f"Wrote {output / 'demo.png'} and {output / 'demo.blend'}")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except RuntimeError as error:  # an operator's refusal
        sys.exit(str(error).strip())
