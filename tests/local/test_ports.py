import socket

from streaming_matcher.local.ports import HOST, free_port


def test_ports_differ_and_no_outgoing_connection_can_take_one():
    ports = {free_port() for _ in range(20)}
    assert len(ports) == 20
    assert max(ports) < 32_768  # where Linux starts; other systems start higher


def test_the_preferred_port_is_given_only_while_it_is_free():
    port = free_port()
    assert free_port(port) == port
    with socket.create_server((HOST, port)):
        assert free_port(port) != port
