"""What every other folder stands on: errors, parameters, units, files, threads and progress bars."""
