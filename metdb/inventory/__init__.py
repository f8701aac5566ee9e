"""What an archive holds, and a first site file from it."""
