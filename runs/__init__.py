"""The command line, sweeps, statistics, plots and reports."""
