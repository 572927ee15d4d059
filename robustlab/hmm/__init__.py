"""Hidden Markov models with Gaussian mixtures (GMM-HMMs) as plain arrays: training and decoding."""
