"""An explanation: from one mark to another in steps, each repriced in full on the same paths."""
