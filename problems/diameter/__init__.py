"""Design under a limit on the hops between any two terminals."""
