"""Files: tables that are read, and fits that are saved."""
