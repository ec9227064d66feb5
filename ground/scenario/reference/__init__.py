"""Writes docs/scenario.md from the schema: `python -m ground.scenario.reference > docs/scenario.md`.

A table's text is its class's docstring, and a key's meaning is the string that follows its field. Nothing reads those
strings at run time, so they cost a command nothing. A meaning may end in `Values: ...` or `Default: ...`, in that
order, where the field's own type or default would mislead.
"""
