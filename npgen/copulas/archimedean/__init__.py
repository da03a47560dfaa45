"""What follows from a generator: the copula, its K, the mass of a box and draws inside one."""
