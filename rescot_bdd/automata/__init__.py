"""Parity automata, from HOA files and LTL formulas."""
