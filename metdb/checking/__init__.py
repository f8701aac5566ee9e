"""Quality control. Impossible values are rejected; doubtful ones are flagged and stay in use."""
