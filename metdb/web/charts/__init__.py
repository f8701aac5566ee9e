"""The workbench's charts: Plotly figures, and the SVG charts of the home page."""
