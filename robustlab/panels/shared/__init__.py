"""What the lessons' panels have in common."""
