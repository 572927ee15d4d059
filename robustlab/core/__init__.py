"""What every other folder stands on: errors, parameters, files, memory and threads."""
