"""Playing agents on the same episodes, and reporting what they scored.

The files import one way: those that play episodes, then the data, then plots/, tables/ and the stored files,
and then `Results`. A `Plan` plans the play and gathers its results.
"""
