"""The reader of tables, whether they come as text, frames or workbooks."""
