"""Problems as frozen data, and the reader that builds them from a spec file."""
