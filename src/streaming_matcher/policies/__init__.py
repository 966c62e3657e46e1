"""Who is matched when. A file for each policy, behind the protocol in `base`."""
