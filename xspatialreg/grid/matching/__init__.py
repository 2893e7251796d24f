"""Match one data set to another, or to a fit: cells, coordinates and resolution."""
