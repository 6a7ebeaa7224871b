"""The command lines. They import heavy libraries only after the arguments are read."""
