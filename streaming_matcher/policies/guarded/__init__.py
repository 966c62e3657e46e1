"""The adaptive policy, kept within a factor of a stilt-walker that runs beside it."""
