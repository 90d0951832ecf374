"""A column of text to numbers, dates or factor levels. Files and frames share these rules."""
