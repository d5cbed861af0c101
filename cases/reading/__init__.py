"""From a folder or a workbook to a valid case."""
