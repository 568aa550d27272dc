"""The five built-in rulebooks, and users' own."""
