"""Write firmware_bridge/src/generated from the kernels."""

from feedercast.tools.firmware.translator.modules import write_generated

write_generated()
