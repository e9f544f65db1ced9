"""Prepare an assembly for STEP, whose placements can only move and turn a part."""

from dataclasses import replace

import numpy as np

from ...geometry.arrays import Array
from ..assembly import CadBody, CadGroup

# Distortions are one if they agree to so many digits, which is what 32-bit matrices keep.
_DIGITS = 5

_Member = CadBody | CadGroup


def rigidly_placed(root: CadGroup, linear: Array) -> CadGroup:
    """The assembly under a 3×3 matrix. What scales or mirrors is applied to the shapes, and the rest placed.

    Copies that are distorted alike still share their shapes.
    """
    return CadGroup(root.name, _Placer(linear).members_of(root, linear))


def _rotation_and_distortion(linear: Array) -> tuple[Array, Array]:
    """The polar decomposition. The distortion of a mirror image has a reflection in x."""
    reflection = np.diag([np.sign(np.linalg.det(linear)) or 1, 1, 1])
    left, _, right = np.linalg.svd(linear @ reflection)
    rotation = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    return rotation, rotation.T @ linear


class _Placer:
    def __init__(self, linear: Array) -> None:
        self._scale = float(np.linalg.norm(linear, 2))
        self._bodies: dict[tuple[CadBody, bytes], CadBody] = {}
        self._member_lists: dict[tuple[int, bytes], list[tuple[_Member, Array]]] = {}

    def _rounded(self, distortion: Array) -> Array:
        """Without the noise that would turn a circle into an ellipse, if the distortion is only a scale."""
        scale = abs(np.linalg.det(distortion)) ** (1 / 3)
        signs = np.diag(np.sign(np.diag(distortion)))
        if np.abs(distortion - scale * signs).max() > scale * 10.0**-_DIGITS:
            return distortion
        return signs * self._scale * float(f"{scale / self._scale:.{_DIGITS + 1}g}")

    def _key(self, distortion: Array) -> bytes:
        exponent = np.ceil(np.log10(np.abs(distortion).max() or 1))
        return np.append((distortion / 10**exponent * 10**_DIGITS).round(), exponent).astype(int).tobytes()

    def members_of(self, group: CadGroup, distortion: Array) -> list[tuple[_Member, Array]]:
        key = id(group.members), self._key(distortion)
        if key not in self._member_lists:
            self._member_lists[key] = [
                self._placed(member, matrix, distortion) for member, matrix in group.members
            ]
        return self._member_lists[key]

    def _placed(self, member: _Member, matrix: Array, outer_distortion: Array) -> tuple[_Member, Array]:
        placement = np.eye(4)
        distortion = outer_distortion
        # A body that lies as its part does stays so, and takes any rotation into its shapes.
        if isinstance(member, CadGroup) or not np.array_equal(matrix, np.eye(4)):
            placement[:3, :3], distortion = _rotation_and_distortion(outer_distortion @ matrix[:3, :3])
            placement[:3, 3] = outer_distortion @ matrix[:3, 3]
            distortion = self._rounded(distortion)
        if isinstance(member, CadBody):
            return self._body(member, distortion), placement
        return CadGroup(member.name, self.members_of(member, distortion)), placement

    def _body(self, body: CadBody, distortion: Array) -> CadBody:
        key = body, self._key(distortion)
        if key not in self._bodies:
            if body.variant_of:
                original = self._body(body.variant_of, distortion)
                self._bodies[key] = replace(body, shapes=original.shapes, variant_of=original)
            else:
                self._bodies[key] = replace(
                    body, shapes=[shape.transform(distortion) for shape in body.shapes]
                )
        return self._bodies[key]
