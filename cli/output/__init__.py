"""How the commands' results are laid out in a terminal."""
