"""People's decisions on the data, and their effect on which values are in use."""
