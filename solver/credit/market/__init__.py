"""One day's quotes, resolved. Nothing here depends on the model."""
