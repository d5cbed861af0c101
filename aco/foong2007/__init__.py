"""The two colonies of Foong, Maier and Simpson (2007), as the chapter gives them. Equation numbers are its own."""
