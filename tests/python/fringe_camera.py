"""A Micro-Manager camera device that shows prepared frames. None among them is an exposure that fails."""

from pymmcore_plus.experimental.unicore import SimpleCameraDevice

frames = []


class FringeCamera(SimpleCameraDevice):
    def get_exposure(self):
        return 5.0

    def set_exposure(self, exposure):
        pass

    def sensor_shape(self):
        return 160, 200

    def dtype(self):
        return "uint16"

    def snap(self, buffer):
        frame = frames.pop(0)
        if frame is None:
            raise RuntimeError("the trigger never came")
        buffer[:] = frame
        return {}
