"""An evaluation as one page of HTML, with its plots and its sounds inside it."""
