"""The machinery of a panel, and in `static` the browser's side. It knows nothing of speech."""
