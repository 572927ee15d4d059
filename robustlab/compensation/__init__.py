"""Feature compensation undoes noise in the features; model compensation adds it to the models."""
