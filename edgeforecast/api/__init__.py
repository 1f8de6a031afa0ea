"""The verbs of the command line as functions. `edgeforecast` exports them."""
