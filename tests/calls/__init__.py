"""A call of every verb for the contract tests: a table with two stocks, and the arguments.

An argument that is a function stands for the table that it returns. The results of the released
calls are pinned, so add a call rather than change one.
"""

from calls import biology, potential, projection, recruitment, reference, tables

CALLS = {
    **biology.CALLS,
    **potential.CALLS,
    **projection.CALLS,
    **recruitment.CALLS,
    **reference.CALLS,
    **tables.CALLS,
}
