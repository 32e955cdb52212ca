"""Points of a density in many variables: quasi-random ones from an adapted mixture, or a Hamiltonian chain's."""
