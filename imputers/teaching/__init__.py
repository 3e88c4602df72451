"""What the Learn page works out."""
