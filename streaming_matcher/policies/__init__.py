"""Who is matched when. A folder for each family, behind the protocol in `base`."""
