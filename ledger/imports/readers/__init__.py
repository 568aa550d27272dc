"""Users' files, in steps: bytes (`sources`), rows of text (`grids`), columns (`sheets`), values (`files`)."""
