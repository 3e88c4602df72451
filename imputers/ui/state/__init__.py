"""What the server keeps for a visitor, and the jobs that change it."""
