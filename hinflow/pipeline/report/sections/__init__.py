"""One module for each part of a report. It gathers what the template of its name shows."""
