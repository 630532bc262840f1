"""What to estimate for holdings of a deal's tranches: values, CS01s, jumps to default and differences."""
