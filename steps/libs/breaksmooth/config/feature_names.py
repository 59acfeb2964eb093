"""The names of the segment model's features, as configs and stored models spell them.

``breaks/features/table.py`` has the function for each. A model's weights follow the order of its names.
"""

# By what they need.
PUNCTUATION_FEATURES = ("full_stop", "clause_end", "capital_after", "stops_nearby", "stop_rate")
_WORD_BOUNDARY_FEATURES = ("sentence_end", "linking_word_after", "dependent_word_after", *PUNCTUATION_FEATURES)
WORD_FEATURES = ("words", *_WORD_BOUNDARY_FEATURES)
PROSODY_FEATURES = ("pitch_before", "pitch_after", "pitch_peak_after", "loudness_before", "loudness_after", "fade")
SPECTRUM_FEATURES = ("warp_variance", "bic")
NETWORK_FEATURES = ("sentence_odds", "relative_pause", "sentence_rate", "few_ends")
ENCODER_FEATURES = ("encoder_odds",)

# These depend on where the segment began; the rest only on the candidate that ends it.
SEGMENT_FEATURES = ("length", "words", "warp_variance", "signal_type")

# The eight of Rybach et al. (2009).
RYBACH_FEATURES = (
    "length",
    "words",
    "boundary_length",
    "boundary_confidence",
    "warp_variance",
    "bic",
    "signal_type",
    "sentence_end",
)

# A model of these needs neither the sentence network nor words.
HAND_MADE_FEATURES = (
    "boundary_length",
    "short_pause",
    "speaker_pause",
    "speaker_spread",
    "pause_level",
    "pause_brightness",
    "speech_after",
    *PROSODY_FEATURES,
)

# Those of the shipped models.
SENTENCES_FEATURES = (*NETWORK_FEATURES, "boundary_length", "short_pause", "boundary_confidence", "pause_nearby")
ACCURATE_FEATURES = (*ENCODER_FEATURES, *SENTENCES_FEATURES)
LEXICAL_FEATURES = (*SENTENCES_FEATURES, *_WORD_BOUNDARY_FEATURES)
UNPUNCTUATED_FEATURES = tuple(name for name in LEXICAL_FEATURES if name not in PUNCTUATION_FEATURES)
# Without the language model, so that a user's transcript needs no extra.
PUNCTUATED_FEATURES = tuple(name for name in LEXICAL_FEATURES if name != "sentence_end")

# Every name that a config or a stored model may use, once each.
ALL_FEATURES = tuple(dict.fromkeys(LEXICAL_FEATURES + HAND_MADE_FEATURES + RYBACH_FEATURES + ENCODER_FEATURES))


def uses_words(features: tuple[str, ...]) -> bool:
    """Whether a model of these features needs a transcript or a recogniser."""
    return any(name in WORD_FEATURES for name in features)


def uses_encoder(features: tuple[str, ...]) -> bool:
    """Whether it needs Whisper's encoder and the head on it."""
    return any(name in ENCODER_FEATURES for name in features)


def uses_network(features: tuple[str, ...]) -> bool:
    """Whether it needs the sentence network. That runs wherever the encoder does, to help choose the candidates."""
    return uses_encoder(features) or any(name in NETWORK_FEATURES for name in features)
