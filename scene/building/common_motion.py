"""A live result that is moved together with its inputs keeps its shape, and moves only once.

It is always built in build space, which is world space as it was at first. Each move that it has in common
with its inputs is accumulated in the matrix "carried" of its record, which `Sources` takes off the inputs
again. An artist cannot select hidden inputs, so those may stay behind. Each input that did move then gets a
separate "carried" matrix.
"""

import bpy
import numpy as np

from ...geometry.arrays import Array
from ..blender import bulk
from ..versions import BUILT
from .record import input_objects, is_live

_SAME_MATRIX_TOLERANCE = 1e-4


def flat_matrices(result: Array, inputs: list[bpy.types.Object]) -> list[float]:
    """As the record stores them: the result's, and then those of its inputs."""
    return np.ravel([result, *(bulk.matrix_of(obj.matrix_world) for obj in inputs)]).tolist()


def note_common_motion(obj: bpy.types.Object, inputs: list[bpy.types.Object]) -> None:
    """Record how all have moved since the last call. `inputs` are in the order of the record's sources."""
    record = obj[BUILT]
    matrices = flat_matrices(bulk.matrix_of(obj.matrix_world), inputs)
    if matrices == list(record["matrices"]):
        return
    result_move, *input_moves = _as_matrices(matrices) @ np.linalg.pinv(_as_matrices(record["matrices"]))
    record["matrices"] = matrices
    members = [record["sources"][str(index)] for index in range(len(inputs))]
    if all(_is_same(move, result_move) for move in input_moves):
        if _is_invertible(result_move):
            record["carried"] = _compose(input_moves[0], record["carried"])
            for member in members:
                if "carried" in member:
                    member["carried"] = _compose(input_moves[0], member["carried"])
        return

    moves = []
    moved_members = []
    stationary_inputs = []
    for input_object, member, move in zip(inputs, members, input_moves, strict=True):
        if _is_same(move, np.eye(4)):
            stationary_inputs.append(input_object)
        else:
            moves.append(move)
            moved_members.append(member)
    # If a visible input stayed behind, the artist meant to move the others relative to it.
    if not moves or any(input_object.visible_get() for input_object in stationary_inputs):
        return
    visible_moves = [result_move] if obj.visible_get() else _moves_of_visible_results(obj)
    for visible_move in visible_moves:
        if _is_invertible(visible_move) and all(_is_same(move, visible_move) for move in moves):
            for member in moved_members:
                member["carried"] = _compose(moves[0], member.get("carried", record["carried"]))
            return


def _moves_of_visible_results(hidden_result: bpy.types.Object) -> list[Array]:
    """How the visible results that are built from a hidden one have moved.

    Their records are updated after the hidden one's, so they still hold the earlier matrices.
    """
    unvisited = {obj: input_objects(obj) for obj in bpy.data.objects if is_live(obj)}
    stack = [hidden_result]
    moves = []
    while stack:
        current = stack.pop()
        dependents = [result for result, inputs in unvisited.items() if current in inputs]
        for result in dependents:
            del unvisited[result]
            if result.visible_get():
                earlier_matrix = _as_matrices(result[BUILT]["matrices"])[0]
                moves.append(bulk.matrix_of(result.matrix_world) @ np.linalg.pinv(earlier_matrix))
            else:
                stack.append(result)
    return moves


def _as_matrices(values: list[float]) -> Array:
    return np.reshape(values, (-1, 4, 4))


def _compose(move: Array, flat_matrix: list[float]) -> list[float]:
    """The stored matrix followed by the move, flattened for storing again."""
    return (move @ _as_matrices(flat_matrix)[0]).ravel().tolist()


def _is_same(first: Array, second: Array) -> bool:
    return bool(np.allclose(first, second, atol=_SAME_MATRIX_TOLERANCE))


def _is_invertible(matrix: Array) -> bool:
    return bool(abs(np.linalg.det(matrix)) > 1e-12)
