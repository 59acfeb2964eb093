"""Parts of regular expressions that speakers' labels and notes have in common."""

LINE_START = r"^[ \t]*"
_CLOCK = r"\d{1,3}:\d\d(?::\d\d)?(?:[.,]\d{1,3})?"
# "1:02", or "00:01:02.5 --> 00:01:04".
_CLOCK_OR_RANGE = rf"{_CLOCK}(?: ?(?:-+>?|–) ?{_CLOCK})?"
# "[1:02]", "(1:02 - 1:04)" or "#00:01:02-5#".
BRACKETED_TIME = rf"[\[(<#]{_CLOCK_OR_RANGE}(?:-\d)?[\])>#]"
TIME = rf"(?:{BRACKETED_TIME}|{_CLOCK_OR_RANGE})"
