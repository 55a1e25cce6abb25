"""A controller in other tools' formats."""
