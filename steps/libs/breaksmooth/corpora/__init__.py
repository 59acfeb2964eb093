"""One module a corpus, each returning recordings and their reference utterances."""
