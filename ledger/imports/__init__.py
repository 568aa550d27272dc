"""Users' files: `readers` turn bytes into records, and `validators` hold those up to the ledger."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from ledger.imports.readers.cells import (
        BadCell,
        DateOrder,
        DecimalMark,
        parse_code,
        parse_date,
        parse_decimal,
        parse_market,
        parse_sector,
        parse_text,
        text_of,
    )
    from ledger.imports.readers.faults import Faults
    from ledger.imports.readers.hints import Hints
    from ledger.imports.readers.importing import read_input
    from ledger.imports.readers.notices import COLUMNS, notice_from_columns, parse_columns, ratio_reading
    from ledger.imports.readers.provider import (
        WeightFile,
        content_of,
        read_levels,
        read_members,
        read_weights,
    )
    from ledger.imports.readers.sources import Source
    from ledger.imports.readers.words import KIND_WORDS, key, spellings
    from ledger.imports.validators.deciding import Decision, decide, decide_one
    from ledger.imports.validators.exchange import EXCHANGE_KINDS, ExchangeEvent, exchange_event
    from ledger.imports.validators.notice_lookup import details
    from ledger.imports.validators.notices import NoticeValidator
    from ledger.imports.validators.on_record import OnRecord, Recorded
    from ledger.imports.validators.prices import PriceValidator
    from ledger.imports.validators.report import ImportReport
else:
    __getattr__, __dir__ = lazily(globals())
