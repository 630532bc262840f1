"""What runs processes: the launcher, its supervisor, the listening socket and the embedded Redis."""
