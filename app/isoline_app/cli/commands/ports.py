"""`isoline ports`."""

from isoline_app.cli import options
from isoline_app.cli.output import Column, print_listing, remark

_FIELDS = "port", "description", "usb_id", "serial_number"
_COLUMNS = (
    Column("Port", lambda row: row["port"]),
    Column("Description", lambda row: row["description"]),
    Column("USB id", lambda row: row["usb_id"] or "-"),
    Column("Serial number", lambda row: row["serial_number"] or "-"),
)


def ports(listing: options.ListingOption = options.Listing.TABLE) -> None:
    """List the serial ports. They show the adapter, and not which amplifier is behind it."""
    from serial.tools.list_ports import comports

    rows = [
        {
            "port": port.device,
            "description": port.description,
            "usb_id": None if port.vid is None else f"{port.vid:04x}:{port.pid:04x}",
            "serial_number": port.serial_number,
        }
        for port in sorted(comports())
    ]
    print_listing(rows, listing, _FIELDS, _COLUMNS)
    if not rows:
        remark("No serial port is plugged in. 'isoline replay demo --device olimex' makes one.")
