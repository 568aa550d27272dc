"""Users' files, in four steps: bytes (`sources`), rows of text (`grids`), a layout (`sheets`), records."""
