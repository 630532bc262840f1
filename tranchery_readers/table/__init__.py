"""From bytes to a table of cells under headings, whatever the file is about."""
