"""What a method is: its entry, what it is given, and what its fills must keep to."""
