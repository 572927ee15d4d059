"""Keys for pieces of work, and the memory and the disk that keep their outcomes."""
