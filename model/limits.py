"""Sizes past which input is refused. docs/formats.md lists them for users."""

FILE_BYTES = 2**31 - 1
JSON_BYTES = 256 * 2**20
GZIP_RATIO = 200  # translations shrink about fivefold
GZIP_ALWAYS_BYTES = 32 * 2**20  # up to here any ratio is accepted
NESTING = 1_000_000
GATES = 250_000_000
NODES = 2_000_000
EDGES = 20_000_000
TENSOR_RANK = 32
ONNX_ELEMENTS = 100_000_000  # in all tensors that reading one ONNX graph makes
TFLITE_OPERATORS = 10_000  # and as many input and output tensors
BASE = 256
ORDINAL_BITS = 62  # a value's rank among its format's values fits an int64
EXPONENT_BITS = 4_096  # the largest magnitude of a format is below 2 to this power
NUMBER_CHARACTERS = 4_000
DECIMAL_EXPONENT = 10_000
POLYNOMIAL_ORDER = 64
ROUND = 2**62
PROPERTY_NESTING = 1_000
PROPERTY_COMPARISONS = 2_000_000  # once a property is multiplied out into an "or" of "and"s
STATE_BYTES = 2 * 2**30  # of the states that a search for attractors keeps
LISTED_VALUES = 20_000_000  # in the states of the attractors that are listed
AIGER_INPUTS = 2_000_000
WORD_BITS = 65_536  # in a program of blocks
BLOCK_SYMBOLS = 50_000_000  # in all its blocks, once those that they use are written out
