"""The formats that PCRAMMET reads, and Environment Canada's hourly files."""
