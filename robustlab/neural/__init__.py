"""A neural network in plain NumPy. It knows nothing of speech."""
