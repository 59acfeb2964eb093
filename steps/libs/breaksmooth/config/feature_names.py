"""The names of the segment model's features, as configs and stored models spell them. breaks.cues computes them."""

PUNCTUATION_FEATURES = ("full_stop", "clause_end", "capital_after", "stops_nearby", "stop_rate")
WORD_FEATURES = ("words", "sentence_end", "linking_word_after", "dependent_word_after", *PUNCTUATION_FEATURES)
PROSODY_FEATURES = ("pitch_before", "pitch_after", "pitch_peak_after", "loudness_before", "loudness_after", "fade")
SPECTRUM_FEATURES = ("warp_variance", "bic")
NETWORK_FEATURES = ("sentence_odds", "relative_pause", "sentence_rate", "few_ends")
ENCODER_FEATURES = ("encoder_odds",)
# These depend on where the segment began; the rest only on the candidate that ends it.
SEGMENT_FEATURES = ("length", "words", "warp_variance", "signal_type")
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
LEXICAL_FEATURES = (*SENTENCES_FEATURES, *WORD_FEATURES[1:])
UNPUNCTUATED_FEATURES = tuple(name for name in LEXICAL_FEATURES if name not in PUNCTUATION_FEATURES)
# Without the language model, so that given words need no extra.
PUNCTUATED_FEATURES = tuple(name for name in LEXICAL_FEATURES if name != "sentence_end")
ALL_FEATURES = tuple(dict.fromkeys(LEXICAL_FEATURES + HAND_MADE_FEATURES + RYBACH_FEATURES + ENCODER_FEATURES))


def uses_words(features: tuple[str, ...]) -> bool:
    return not set(features).isdisjoint(WORD_FEATURES)


def uses_encoder(features: tuple[str, ...]) -> bool:
    return not set(features).isdisjoint(ENCODER_FEATURES)


def uses_network(features: tuple[str, ...]) -> bool:
    """The sentence network runs wherever the encoder does, to help choose the candidates."""
    return uses_encoder(features) or not set(features).isdisjoint(NETWORK_FEATURES)
