"""The BDD libraries, behind one small interface."""
