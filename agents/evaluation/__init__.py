"""Runs agents on the same episodes, and reports what they scored.

run/ has the plan, the jobs and the loop over episodes. scores/ turns their outcomes into rows and notes,
which `Results` holds. plots/ and tables/ show those, and `stored` writes and reads them.
"""
