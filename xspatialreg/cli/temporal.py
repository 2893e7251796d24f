"""The subcommands of the varying-coefficient model and of spatial smoothing."""
