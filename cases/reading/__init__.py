"""From the cells of a folder or a workbook to a valid case, or to a schedule."""
