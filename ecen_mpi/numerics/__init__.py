"""Small kernels that give the same bits everywhere: random streams, logarithms, sorted lists."""
