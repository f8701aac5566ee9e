"""The workbench's charts, described as Plotly figures, and the home page's maps."""
