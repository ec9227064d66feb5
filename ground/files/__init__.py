"""Reads what people bring: text, sheets, TOML tables, epochs and orbit files."""
