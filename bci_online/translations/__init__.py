"""What a patient or newcomer sees and hears, in their language.

Translate whole sentences, at the moment of showing them: recordings, streams and reports keep the
English. The catalogues are gettext's `LANGUAGE.po` files, read as they are. Those in the data
folder's `translations` add a language, or correct single sentences of a shipped one.
"""

from bci_online.translations.catalogues import (
    NOTICE,
    current_language,
    is_shipped,
    language_problems,
    languages,
    tr,
    tr_wording,
    translatable,
    use_language,
)

__all__ = [
    "NOTICE",
    "current_language",
    "is_shipped",
    "language_problems",
    "languages",
    "tr",
    "tr_wording",
    "translatable",
    "use_language",
]
