"""The checks themselves: plain functions of a station's values, which know no database."""
