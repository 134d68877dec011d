"""How large a problem file and its expressions may be."""

MAX_FILE_BYTES = 4_000_000
"""Size of a problem file. A larger mesh belongs in a mesh file."""

MAX_EXPRESSION_LENGTH = 20_000
"""Characters in one expression."""

MAX_NESTING = 100
"""Depth of brackets in one expression."""

MAX_CHAIN = 1_000
"""Operations of one expression that each wait for the one before, as in a long sum."""

MAX_OPERATIONS = 20_000
"""Distinct operations in one expression, with those of the parameters that it uses."""

MAX_PARAMETERS = 1_000
"""Entries of the table of parameters."""
