"""What valid data are: variables, units, pandera schemas, rule sets and land-use tables."""
