"""The plots. Each function turns a study or a fit into a `Chart`."""
