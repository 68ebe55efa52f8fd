"""The serial link: framing, sample code, queue and UART."""
