"""Limits far above real use. They turn a slip into a message, not a frozen machine."""

FILE_BYTES = 64 << 20
STATES = 100_000
TAGS = 2_000_000
SYMBOLS = 60_000
AMBIGUITY_CODES = 1_000
WORD_LETTERS = 24  # context included
EMISSION_VALUES = 2_500_000  # over all emissions; written in full, they still fit in a file
KERNEL_WEIGHTS = 1 << 24  # emissions in use, times the windows of the widest one
FORMULA_DEPTH = 100
FORMULA_CHARACTERS = 100_000
NUMBER = 1e300  # so that sums of numbers stay finite
JOINT_COLUMNS = 32
DURATION_VALUES = 2_000  # of one table; a stay that is cut short costs their square
DURATION_LETTERS = 100_000  # the longest stays of all states together
