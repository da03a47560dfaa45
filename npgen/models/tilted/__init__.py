"""A pair's generator, tilted: c(u, v) = c0(u, v) exp(f(w, s) + a(u) + b(v))."""
