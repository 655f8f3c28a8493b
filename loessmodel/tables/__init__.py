"""From CSV files and workbooks to series."""
