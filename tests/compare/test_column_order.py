"""The order of a column's distinct values does not depend on where they lie in memory."""

import pytest

from csa._input.topology import Column


@pytest.mark.parametrize("step", [1, -1])
def test_long_lists_keep_the_order_of_first_appearance(step):
    names = sorted((f"C{number}" for number in range(40)), key=id)[::step]
    items = names + [name[:1] + name[1:] for name in names] + names[::-1]
    column = Column.of(items)
    assert column.values == tuple(names)
    assert [column.at(atom) for atom in range(len(items))] == items
