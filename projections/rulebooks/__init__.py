"""The five built-in rulebooks, and users' own."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from projections.rulebooks.built_in import (
        BUILT_IN,
        EX_TSE_FIRST_SECTION,
        FREE_FLOAT_REVIEW,
        JPX_NIKKEI_400,
        MOTHERS_CORE,
        TOPIX,
        TOPIX_EX_FINANCIALS,
    )
    from projections.rulebooks.toml import EXAMPLE, QUARTERLY, SETTINGS, read_rulebook, read_settings
else:
    __getattr__, __dir__ = lazily(globals())
