"""The histograms that built-in kernels count into: the NumPy twin of kernels/cells.cuh."""

import numpy as np


class ValueCells:
    """Log-spaced cells for a non-negative value. The last cell counts NaNs."""

    values, summed = 1, 0
    size = 64 * 1024 + 1
    _FIRST_BITS = int(np.float32(2.0**-32).view(np.int32))

    @classmethod
    def of(cls, values: np.ndarray) -> np.ndarray:
        value = values[..., 0].astype(np.float32)
        inside = np.clip(value, np.float32(2.0**-32), np.float32(2.0**32 - 2.0**19))
        return np.where(value >= 0, (inside.view(np.int32) - cls._FIRST_BITS) >> 13, cls.size - 1)

    @classmethod
    def bounds(cls, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where each cell starts and ends. The first holds zero, and is read as exactly that."""
        bits = (np.stack([cells, cells + 1]) << 13) + cls._FIRST_BITS
        low, high = np.where(cells == 0, 0.0, bits.astype(np.int32).view(np.float32).astype(float))
        return low, high

    @staticmethod
    def coordinates(cells: np.ndarray) -> tuple[np.ndarray, ...]:
        return (cells,)


class ShiftScaleCells:
    """Rows of log scale by columns of shift, column 0 being no shift. The last cell counts NaNs."""

    values, summed = 2, 0
    rows, columns = 12 * 256, 384
    size = rows * columns + 1
    row_height, column_width, least_log_scale = 1 / 256, 1 / 64, -10.0

    @classmethod
    def of(cls, values: np.ndarray) -> np.ndarray:
        shift, scale = values[..., 0], values[..., 1]
        column = np.where(
            shift < 2.0**-16, 0, np.minimum(shift / cls.column_width + 1, cls.columns - 1)
        )
        height = np.log(np.maximum(scale, 1e-30)) - cls.least_log_scale
        row = np.clip(height / cls.row_height, 0, cls.rows - 1)
        cell = np.floor(row) * cls.columns + np.floor(column)
        return np.where(shift + scale >= 0, cell, cls.size - 1).astype(np.int64)

    @classmethod
    def coordinates(cls, cells: np.ndarray) -> tuple[np.ndarray, ...]:
        return np.divmod(cells, cls.columns)


class ControlledCells(ShiftScaleCells):
    """Its further values are summed in fixed point, each in any of its places after the cells."""

    values, summed = 6, 4
    places, unit = 256, 2**18  # 1e13 replicates fit in 63 bits

    @classmethod
    def sums(cls, values: np.ndarray) -> np.ndarray:
        counted = values[values[:, :2].sum(axis=1) >= 0, 2:]
        return np.rint(counted * cls.unit).astype(np.int64).sum(axis=0)
