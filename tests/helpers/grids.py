def cells_of(grid):
    """Column by column, as numbers and strings."""
    return [
        [
            text if number is None else number
            for text, number in zip(each.text.to_pylist(), each.stored.to_pylist(), strict=True)
        ]
        for each in grid.columns
    ]
