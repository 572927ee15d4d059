"""One file for each way in which a corpus is laid out."""
