"""The time axis: stamps, calendars, steps, gaps, leads and bounds."""
