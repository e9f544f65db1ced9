"""A live result that is moved together with its inputs keeps its shape, and moves only once.

It is built in the world as it was at first. Each move that it shares with its inputs is added to a matrix in
its record, `carried`, which `Sources` takes off the inputs again. An artist cannot select hidden inputs, so
those may stay behind; the inputs that did move then get a `carried` of their own.
"""

import bpy
import numpy as np

from ...geometry.arrays import Array
from ..blender import bulk
from ..versions import BUILT
from .record import input_objects, is_live

_SAME = 1e-4


def flat_matrices(result: Array, inputs: list[bpy.types.Object]) -> list[float]:
    """As the record keeps them: the result's, and then those of its inputs."""
    return np.ravel([result, *(bulk.matrix_of(obj.matrix_world) for obj in inputs)]).tolist()


def note_common_motion(obj: bpy.types.Object, inputs: list[bpy.types.Object]) -> None:
    """Compare with where all were last time. `inputs` are in the order of the record's sources."""
    record = obj[BUILT]
    matrices = flat_matrices(bulk.matrix_of(obj.matrix_world), inputs)
    if matrices == list(record["matrices"]):
        return
    result_move, *input_moves = _as_matrices(matrices) @ np.linalg.pinv(_as_matrices(record["matrices"]))
    record["matrices"] = matrices
    members = [record["sources"][str(index)] for index in range(len(inputs))]
    if all(_is_same(move, result_move) for move in input_moves):
        if _is_invertible(result_move):
            for holder in (record, *(member for member in members if "carried" in member)):
                holder["carried"] = _moved(input_moves[0], holder["carried"])
        return
    moved = [not _is_same(move, np.eye(4)) for move in input_moves]
    if not any(moved) or any(
        other.visible_get() for other, went in zip(inputs, moved, strict=True) if not went
    ):
        return
    moves = [move for move, went in zip(input_moves, moved, strict=True) if went]
    for shown_move in [result_move] if obj.visible_get() else _moves_of_results_on_show(obj):
        if _is_invertible(shown_move) and all(_is_same(move, shown_move) for move in moves):
            for member in [member for member, went in zip(members, moved, strict=True) if went]:
                member["carried"] = _moved(moves[0], member.get("carried", record["carried"]))
            return


def _moves_of_results_on_show(step: bpy.types.Object) -> list[Array]:
    """How the results that a hidden step leads to have moved. Their records are updated after its own."""
    users = {obj: input_objects(obj) for obj in bpy.data.objects if is_live(obj)}
    steps, moves = [step], []
    while steps:
        current = steps.pop()
        for user in [user for user, inputs in users.items() if current in inputs]:
            del users[user]
            if user.visible_get():
                before = _as_matrices(user[BUILT]["matrices"])[0]
                moves.append(bulk.matrix_of(user.matrix_world) @ np.linalg.pinv(before))
            else:
                steps.append(user)
    return moves


def _as_matrices(values: list[float]) -> Array:
    return np.reshape(values, (-1, 4, 4))


def _moved(move: Array, carried: list[float]) -> list[float]:
    return (move @ _as_matrices(carried)[0]).ravel().tolist()


def _is_same(first: Array, second: Array) -> bool:
    return bool(np.allclose(first, second, atol=_SAME))


def _is_invertible(matrix: Array) -> bool:
    return bool(abs(np.linalg.det(matrix)) > 1e-12)
