"""What the lessons need around the panels: a launcher, exercises and their checkers."""
