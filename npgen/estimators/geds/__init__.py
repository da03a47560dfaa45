"""The GeD spline estimator of Dimitrova, Kaishev and Penev (2008)."""
