"""The commands of this package: thin shells over its Python calls."""
