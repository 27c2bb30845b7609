from types import SimpleNamespace

import numpy as np
import pytest

from quantab.datafiles.data_file import DataFile
from quantab.datafiles.dialect import Dialect


@pytest.fixture
def read_column(tmp_path):
    def read(content, name=None, **dialect):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        file = DataFile(str(path), Dialect(**dialect), [name])
        column = file.column(name)
        values = file.numbers(column)
        return SimpleNamespace(
            file=file,
            values=values[~np.isnan(values)].tolist(),
            account=file.account([column]),
        )

    return read
