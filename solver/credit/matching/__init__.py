"""From the names' and the index's quotes to distances to default and the clock."""
