"""Playing agents on the same episodes, and reporting what they scored."""
