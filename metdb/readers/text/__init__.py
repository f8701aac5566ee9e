"""Tables, timestamps and time zones: the steps that readers of many formats share."""
