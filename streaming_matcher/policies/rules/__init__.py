"""Who may meet whom, and how to find those who may."""
