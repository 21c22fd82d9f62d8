"""The parts of the genetic algorithm: its loop, its population and DEAP's operators."""
