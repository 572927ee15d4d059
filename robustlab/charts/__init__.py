"""A picture as plain data, drawn by matplotlib or packed for the browser. Nothing here knows of speech."""
