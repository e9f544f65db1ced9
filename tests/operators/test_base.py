import pytest

from support.objects import (
    ops,
)

pytestmark = pytest.mark.usefixtures("blender")


def test_every_operator_has_undo_a_tooltip_and_a_reason_for_being_grey():
    for name in dir(ops):
        operator = getattr(ops, name)
        kind = operator.get_rna_type()
        assert len(kind.description) > 15
        assert "UNDO" in operator.bl_options or name == "export_file"
        if not operator.poll():
            with pytest.raises(RuntimeError, match=r"poll\(\) (Select|There)"):
                operator()
