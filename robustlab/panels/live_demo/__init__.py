"""The live panel: an open microphone, two recognisers, and the takes that teach them a voice."""
