"""From the names' chances of default to the tranches' losses."""
