"""A station's data in the shapes that charts need, for `metdb plot` and the workbench."""
