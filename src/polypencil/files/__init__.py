"""Reading polynomials from users' files, and writing results. One format a module."""
