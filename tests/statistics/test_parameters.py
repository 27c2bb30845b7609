from itertools import count

import numpy as np
import pytest

from quantab import QuantabError
from quantab.statistics.parameters import SAMPLE_SIZE


def test_a_long_column_of_sizes_is_read_to_its_end():
    assert SAMPLE_SIZE.values(np.append(np.full(200_001, 5), 6)) == [5, 6]


def test_endless_sizes_are_refused():
    with pytest.raises(QuantabError, match="n has over 200,000 values"):
        SAMPLE_SIZE.values(5 for _ in count())
