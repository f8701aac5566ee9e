"""A station's data prepared for charts, for `metdb plot` and the workbench."""
