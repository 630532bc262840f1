"""One name's chance of default under the model."""
