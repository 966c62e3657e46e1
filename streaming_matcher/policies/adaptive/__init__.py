"""The policy that learns from the traffic how long it pays to wait."""
