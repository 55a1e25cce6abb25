"""The synthesised controller: lookup, file format and exports, without BDDs."""
