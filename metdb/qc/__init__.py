"""Quality control. Impossible values are invalidated; suspect ones are flagged and stay in use."""
