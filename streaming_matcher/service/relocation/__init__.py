"""Moving the service to other topics, which are usually on another cluster.

`move` has the steps. It copies the `cargo` from one `site` to the other, and `seals` keep the
service from running at both.
"""
