"""Speech corpora: labelled recordings, and their training and test splits."""
