"""The settings files of JBDTools, bmstools and jbdtool. All hold the board's raw words, under the same names."""
