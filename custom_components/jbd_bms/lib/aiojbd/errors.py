"""Every error that the library raises, and the cure for each way a link can fail."""

from enum import StrEnum


class Cause(StrEnum):
    """Why a board cannot be read."""

    NO_SUCH_PORT = "no_such_port"
    NO_PERMISSION = "no_permission"
    PORT_IN_USE = "port_in_use"
    UNREACHABLE = "unreachable"
    GATEWAY_BUSY = "gateway_busy"
    WRONG_KEY = "wrong_key"
    NO_PROXY_PORT = "no_proxy_port"
    CANNOT_OPEN = "cannot_open"
    LINK_LOST = "link_lost"
    SILENCE = "silence"
    ONLY_ECHO = "only_echo"
    GARBAGE = "garbage"
    BAD_REPLY = "bad_reply"
    PARALLEL_PORT = "parallel_port"
    OTHER_MASTER = "other_master"
    CAN_DOWN = "can_down"
    CAN_SILENT = "can_silent"
    NO_ADAPTER = "no_adapter"
    NOT_ADVERTISING = "not_advertising"
    CANNOT_CONNECT = "cannot_connect"
    NOT_JBD = "not_jbd"
    BOARD_SILENT = "board_silent"
    PASSWORD_NEEDED = "password_needed"
    APP_KEY_NEEDED = "app_key_needed"
    WRONG_PASSWORD = "wrong_password"
    PAIRING_NEEDED = "pairing_needed"
    RELEASED = "released"
    STALLED = "stalled"
    INTERNAL_ERROR = "internal_error"

    @property
    def summary(self) -> str:
        return _ADVICE[self][0]

    @property
    def cure(self) -> str:
        return _ADVICE[self][1]

    @property
    def ui_advice(self) -> str:
        """Summary and cure, as Home Assistant words them."""
        return f"{self.summary}. {_UI_CURES.get(self, self.cure)}."


_ADVICE = {
    Cause.NO_SUCH_PORT: (
        "No such port",
        "Plug the adapter in and check the name; names under /dev/serial/by-id/ survive a replug",
    ),
    Cause.NO_PERMISSION: (
        "No permission to open the port",
        "Add the user to the dialout group (sudo usermod -aG dialout $USER), then log in again",
    ),
    Cause.PORT_IN_USE: (
        "The port is in use",
        "Stop the other program that has it open; a board takes one client",
    ),
    Cause.UNREACHABLE: (
        "The gateway cannot be reached",
        "Check its host name and port, and that it is powered and has no other client",
    ),
    Cause.GATEWAY_BUSY: (
        "The gateway accepts the connection and closes it at once",
        "Stop the other client, since most gateways take only one; if there is none, check the gateway's serial port",
    ),
    Cause.WRONG_KEY: (
        "The ESPHome device refuses the key",
        "Put the encryption key from the api section of its configuration into the link, as key=",
    ),
    Cause.NO_PROXY_PORT: (
        "The ESPHome device has no such serial port",
        "Put the name from the serial_proxy section of its configuration into the link, as port_name=",
    ),
    Cause.CANNOT_OPEN: ("The link cannot be opened", "Check that the name is that of the adapter"),
    Cause.LINK_LOST: ("The link was lost", "Check the cable, the adapter's power or the radio range"),
    Cause.SILENCE: (
        "The board does not answer",
        "Check that it is powered, that RX and TX (or A and B) are not swapped, and its address and protocol. "
        "A rack's parallel ports do not answer",
    ),
    Cause.ONLY_ECHO: (
        "Only the echo of each request comes back",
        "Check the wiring between adapter and board: a loose wire, or TX joined to RX",
    ),
    Cause.GARBAGE: (
        "Only garbage comes back",
        "Check the baud rate (usually 9600) and the ground wire; on RS485, swap A and B. "
        "On a rack, use the host port, not a parallel one",
    ),
    Cause.BAD_REPLY: (
        "The board's replies make no sense",
        "Check the protocol, and that no other program or board uses the same line and address",
    ),
    Cause.PARALLEL_PORT: (
        "The cable is in a rack's parallel port",
        "Move it to the master pack's host port (RS485-1) or its RS232 port; the parallel ports only join the packs",
    ),
    Cause.OTHER_MASTER: (
        "An inverter or another device polls on this line",
        "Leave that port to it and use the pack's RS232 port or CAN broadcast; check that this is the right adapter",
    ),
    Cause.CAN_DOWN: ("The CAN interface is down", "Bring it up with ip link, and have the system do so at each boot"),
    Cause.CAN_SILENT: (
        "The CAN bus is silent",
        "Check the bit rate (usually 500000), the 120 ohm terminators, and that CAN-H and CAN-L are not swapped",
    ),
    Cause.NO_ADAPTER: (
        "No Bluetooth adapter is available",
        "Check that there is one and that it is on (rfkill unblock bluetooth; bluetoothctl power on)",
    ),
    Cause.NOT_ADVERTISING: (
        "The board is not advertising",
        "Close the phone app, since the board takes one connection; check the address, and move closer",
    ),
    Cause.CANNOT_CONNECT: (
        "The Bluetooth connection failed",
        "Close the phone app and move closer; check that the adapter or proxy has a free connection",
    ),
    Cause.NOT_JBD: (
        "The device may not be a JBD board",
        "Check the address. Some makes, such as Braun Power and ECO-WORTHY 02, look alike but speak another protocol",
    ),
    Cause.BOARD_SILENT: (
        "Bluetooth is connected, but the board does not answer",
        "If it has never answered, it may not be a JBD board. Otherwise move closer, check the module's plug "
        "on the board, and wake the board with a load or a charger",
    ),
    Cause.PASSWORD_NEEDED: (
        "The Bluetooth module needs a password",
        "Give the six-character password that was set in the phone app",
    ),
    Cause.APP_KEY_NEEDED: (
        "The Bluetooth module needs an app key",
        "Give the pack's six-character key as the app key, which is separate from the password",
    ),
    Cause.WRONG_PASSWORD: (
        "The Bluetooth module says that the password is wrong",
        "Give the one that was set in the phone app; a rejected one is not tried again",
    ),
    Cause.PAIRING_NEEDED: (
        "The Bluetooth module needs pairing",
        "Pair it once with its passkey, using a local adapter (bluetoothctl pair ADDRESS)",
    ),
    Cause.RELEASED: (
        "The link is released for the phone app",
        "It resumes by itself, or when the connection switch is turned on",
    ),
    Cause.STALLED: (
        "No reading has come for too long",
        "The bridge goes on trying; unless settings are being written on this link, check the adapter",
    ),
    Cause.INTERNAL_ERROR: (
        "An unexpected error stopped the reading",
        "The bridge goes on trying; if this lasts, report it with the log",
    ),
}

# Home Assistant has no shell, and its forms ask for no protocol or DIP address.
_UI_CURES = {
    Cause.NO_SUCH_PORT: "Plug the adapter in, and pick its port from the list",
    Cause.NO_PERMISSION: "If Home Assistant runs in a container or a virtual machine, pass the adapter through to it",
    Cause.WRONG_KEY: "Add it to the ESPHome integration with its encryption key, then pick its port from the list",
    Cause.NO_PROXY_PORT: "Check that its configuration has a serial proxy, then pick that port from the list",
    Cause.CANNOT_OPEN: "Check that the chosen port is that of the adapter",
    Cause.SILENCE: "Check that it is powered, and that RX and TX (or A and B) are not swapped. "
    "A rack's parallel ports do not answer",
    Cause.BAD_REPLY: "Check that no other program uses the same line, and that no two packs have the same DIP address",
    Cause.OTHER_MASTER: "Leave that port to it and use the pack's RS232 port; check that this is the right adapter",
    Cause.CAN_DOWN: "Bring it up on the computer that it is plugged into",
    Cause.NO_ADAPTER: "Set up an adapter in the Bluetooth integration, or an ESPHome Bluetooth proxy",
    Cause.WRONG_PASSWORD: "Enter the one that was set in the phone app, and check the app key if you gave one",
    Cause.PAIRING_NEEDED: "Pair it once with its passkey, on the command line of the computer that has the "
    "Bluetooth adapter. A proxy cannot enter a passkey",
    Cause.RELEASED: 'It resumes by itself, or when you turn on the switch "Bluetooth connection"',
    Cause.STALLED: "Home Assistant goes on trying; unless settings are being written, check the adapter",
    Cause.INTERNAL_ERROR: "Home Assistant goes on trying; if this lasts, report it with the log",
}


class JbdError(Exception):
    """Base of all errors; its text is fit to show to a user."""


class InvalidInputError(JbdError, ValueError):
    """A link, name or value given by the caller is not valid."""


class FrameError(JbdError):
    """Bytes that do not hold what they claim to."""


class CommandError(JbdError):
    """A command was not carried out, or could not be confirmed."""


class RefusedError(CommandError):
    """The board answered with a status other than success."""

    def __init__(self, command: int, status: int) -> None:
        super().__init__(f"The board refused command 0x{command:02X} with status 0x{status:02X}")
        self.command, self.status = command, status


class LinkError(JbdError):
    """The board cannot be reached, for a named cause."""

    def __init__(self, cause: Cause, detail: str = "") -> None:
        super().__init__(f"{cause.summary}{f' ({detail})' if detail else ''}. {cause.cure}.")
        self.cause = cause
        self.detail = detail


def unexpected(error: BaseException) -> LinkError:
    """For a bug, here or in a library. Only its kind is shown, as its text could hold a secret."""
    failure = LinkError(Cause.INTERNAL_ERROR, type(error).__name__)
    failure.__cause__ = error
    return failure
