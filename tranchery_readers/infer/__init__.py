"""Works out a table's layout from its headings, remarks and numbers, and asks where it cannot."""
