"""The table of models, the default's choice among them, and the fit that users see."""
