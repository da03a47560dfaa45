"""The default model: the spline of `npgen.geds`, on any kind of column, and with fitted tails."""
