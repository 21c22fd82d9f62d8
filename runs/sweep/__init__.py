"""Running a study: a grid of problems, engines and seeds, stored run by run."""
