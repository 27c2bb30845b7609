import numpy as np
import pyarrow as pa
import pytest

from quantab.datafiles.grid import Column
from quantab.datafiles.numbers import converted


@pytest.mark.parametrize("gap", ["", "NA"])
def test_every_slice_of_a_column_gives_its_own_numbers(gap):
    cells = ["1070.29", "5.3", gap, "12", "-0.125", "1e3", gap, "88.8", "7"]
    numbers = [np.nan if cell == gap else float(cell) for cell in cells]
    column = Column.of_text(pa.array(cells))
    for start in range(len(cells)):
        for stop in range(start + 1, len(cells) + 1):
            found = converted(column.take(np.arange(start, stop)), "point")
            np.testing.assert_array_equal(found, numbers[start:stop])
