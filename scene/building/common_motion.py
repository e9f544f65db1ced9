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
from ..errors import SceneError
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
    now, before = _as_matrices(matrices), _as_matrices(record["matrices"])
    if not _is_invertible(now[0]):  # the record keeps the last matrices from which a move can be told
        raise SceneError("It is scaled to zero, so the last shape stays")
    # A slow move is as small as rounding, so whether an object has moved at all is told exactly.
    result_has_moved, *inputs_have_moved = (now != before).any(axis=(1, 2))
    result_move, *input_moves = now @ np.linalg.pinv(before)
    record["matrices"] = matrices
    members = [record["sources"][str(index)] for index in range(len(inputs))]
    if result_has_moved and all(_is_same(move, result_move) for move in input_moves):
        if _is_invertible(result_move):
            # An input's move, and not the result's, so that rounding leaves that input exactly as it was.
            record["carried"] = _compose(input_moves[0], record["carried"])
            for member in members:
                if "carried" in member:
                    member["carried"] = _compose(input_moves[0], member["carried"])
        return

    moves = []
    moved_members = []
    stationary_inputs = []
    for index, has_moved in enumerate(inputs_have_moved):
        if has_moved:
            moves.append(input_moves[index])
            moved_members.append(members[index])
        else:
            stationary_inputs.append(inputs[index])
    # If a visible input stayed behind, the artist meant to move the others relative to it.
    if not moves or any(input_object.visible_get() for input_object in stationary_inputs):
        return
    if not obj.visible_get():
        visible_moves = _moves_of_visible_results(obj)
    elif result_has_moved:
        visible_moves = [result_move]
    else:
        return
    for visible_move in visible_moves:
        if _is_invertible(visible_move) and all(_is_same(move, visible_move) for move in moves):
            for member in moved_members:
                member["carried"] = _compose(moves[0], member.get("carried", record["carried"]))
            return


def _moves_of_visible_results(hidden_result: bpy.types.Object) -> list[Array]:
    """The moves of those visible results, built from a hidden one, that have moved.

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
            now, before = bulk.matrix_of(result.matrix_world), _as_matrices(result[BUILT]["matrices"])[0]
            if not result.visible_get():
                stack.append(result)
            elif (now != before).any():
                moves.append(now @ np.linalg.pinv(before))
    return moves


def _as_matrices(values: list[float]) -> Array:
    return np.reshape(values, (-1, 4, 4))


def _compose(move: Array, flat_matrix: list[float]) -> list[float]:
    """The stored matrix followed by the move, flattened for storing again."""
    return (move @ _as_matrices(flat_matrix)[0]).ravel().tolist()


def _is_same(first: Array, second: Array) -> bool:
    return bool(np.allclose(first, second, atol=_SAME_MATRIX_TOLERANCE))


def _is_invertible(matrix: Array) -> bool:
    return bool(np.linalg.matrix_rank(matrix) == 4)
