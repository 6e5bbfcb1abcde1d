"""An NI gRPC Device Server on loopback, with a made-up cDAQ chassis behind it.

The real `nidaqmx` library talks to it. It keeps the rules that NI documents: ranges, rates that
divide a timebase, counters that count from their arming, short reads packed to the front.
"""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import grpc
import numpy as np
from nidaqmx._stubs import nidaqmx_pb2 as messages
from nidaqmx._stubs import nidaqmx_pb2_grpc as service
from session_pb2 import Session

TIMEBASE = 100e3  # coarse, so that a changed rate is plain to see
AI_CLOCK = "/cDAQ1/te0/SampleClock"
PULSES_BEFORE_CLOCK = 777
DEVICES = {
    "cDAQ1": ("cDAQ-9174", 0, 0),
    "cDAQ1Mod1": ("NI 9205", 32, 0),
    "cDAQ1Mod2": ("NI 9203", 8, 0),
    "cDAQ1Mod3": ("NI 9401", 0, 4),
}


@dataclass
class Task:
    channels: list = field(default_factory=list)  # the requests that made them
    attributes: dict = field(default_factory=dict)
    rate: float = 0.0
    clock: str = ""
    buffer: int = 0
    reserved: bool = False
    started: float | None = None
    position: int = 0


class Chassis(service.NiDAQmxServicer):
    """`levels` are numbers or functions of the sample's index, by input; `pulses` are in Hz."""

    def __init__(self, *, paced=False):
        self.levels, self.pulses, self.first_total = {}, {}, PULSES_BEFORE_CLOCK
        self.tasks, self.start_order, self.paced = {}, [], paced
        self.failures = {}  # call: (NI's code, the samples that were read), used once
        self.short_read = None  # samples that the next analog read gives with a timeout
        self.short_count = None  # the same for a counter
        self.unplugged, self.simulated = False, set()
        self.answering = threading.Event()
        self.answering.set()
        self.port = 0
        self.start()

    def start(self):
        self._server = grpc.server(ThreadPoolExecutor(4))
        service.add_NiDAQmxServicer_to_server(self, self._server)
        self.port = self._server.add_insecure_port(f"127.0.0.1:{self.port}")
        self.address = f"127.0.0.1:{self.port}"
        self._server.start()

    def stop(self):
        self.answering.set()
        self._server.stop(None).wait()

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.stop()

    def _refuse(self, context, code, text="It went wrong.", read=None):
        counted = [] if read is None else [("ni-samps-per-chan-read", str(read))]
        context.set_trailing_metadata([("ni-error", str(code)), *counted])
        context.abort(grpc.StatusCode.UNKNOWN, f"{text}\n\nStatus Code: {code}")

    def _task(self, request, context, call=""):
        if call in self.failures:
            code, read = self.failures.pop(call)
            self._refuse(context, code, read=read)
        return self.tasks[request.task.name]

    def CreateTask(self, request, context):
        name, is_new = request.session_name, request.session_name not in self.tasks
        if request.initialization_behavior == 1 and not is_new:
            context.abort(grpc.StatusCode.ALREADY_EXISTS, "The session exists.")
        self.tasks.setdefault(name, Task())
        return messages.CreateTaskResponse(task=Session(name=name), new_session_initialized=is_new)

    def ClearTask(self, request, context):
        del self.tasks[request.task.name]
        return messages.ClearTaskResponse()

    def GetTaskAttributeString(self, request, context):
        return messages.GetTaskAttributeStringResponse(value=request.task.name)

    def _add(self, request, context, physical, limit=None):
        device, _, line = physical.partition("/")
        if device not in DEVICES or self.unplugged:
            self._refuse(context, -200220, "Device identifier is invalid.")
        if line.startswith("ai") and int(line[2:]) >= DEVICES[device][1]:
            self._refuse(context, -200170, "Physical channel specified does not exist.")
        if limit and request.max_val > limit:
            text = f"Requested value is not supported. It conflicts.\nMaximum Value: {limit}"
            self._refuse(context, -200077, text)
        self._task(request, context).channels.append(request)

    def CreateAIVoltageChan(self, request, context):
        self._add(request, context, request.physical_channel, 10.0)
        return messages.CreateAIVoltageChanResponse()

    def CreateAICurrentChan(self, request, context):
        self._add(request, context, request.physical_channel, 0.02)
        return messages.CreateAICurrentChanResponse()

    def CreateCICountEdgesChan(self, request, context):
        self._add(request, context, request.counter)
        return messages.CreateCICountEdgesChanResponse()

    def CreateCOPulseChanFreq(self, request, context):
        self._add(request, context, request.counter)
        self._task(request, context).rate = TIMEBASE / int(TIMEBASE / request.freq)
        return messages.CreateCOPulseChanFreqResponse()

    def _set(self, request, context):
        self._task(request, context).attributes[request.attribute_raw] = request.value

    def SetChanAttributeString(self, request, context):
        self._set(request, context)
        return messages.SetChanAttributeStringResponse()

    def SetChanAttributeDouble(self, request, context):
        self._set(request, context)
        return messages.SetChanAttributeDoubleResponse()

    def SetChanAttributeBool(self, request, context):
        self._set(request, context)
        return messages.SetChanAttributeBoolResponse()

    def GetChanAttributeDouble(self, request, context):
        return messages.GetChanAttributeDoubleResponse(value=self._task(request, context).rate)

    def CfgImplicitTiming(self, request, context):
        return messages.CfgImplicitTimingResponse()

    def CfgSampClkTiming(self, request, context):
        task = self._task(request, context, "CfgSampClkTiming")
        assert request.sample_mode_raw == messages.ACQUISITION_TYPE_CONT_SAMPS
        task.clock = request.source
        task.rate = request.rate if task.clock else TIMEBASE / int(TIMEBASE / request.rate)
        return messages.CfgSampClkTimingResponse()

    def GetTimingAttributeDouble(self, request, context):
        return messages.GetTimingAttributeDoubleResponse(value=self._task(request, context).rate)

    def GetTimingAttributeString(self, request, context):
        assert self._task(request, context).reserved
        return messages.GetTimingAttributeStringResponse(value=AI_CLOCK)

    def SetBufferAttributeUInt32(self, request, context):
        self._task(request, context).buffer = request.value
        return messages.SetBufferAttributeUInt32Response()

    def TaskControl(self, request, context):
        self._task(request, context, "TaskControl").reserved = True
        return messages.TaskControlResponse()

    def StartTask(self, request, context):
        task = self._task(request, context, "StartTask")
        task.started = time.monotonic()
        self.start_order.append(task)
        return messages.StartTaskResponse()

    def GetReadAttributeUInt64(self, request, context):
        return messages.GetReadAttributeUInt64Response(value=self._task(request, context).position)

    def _take(self, task, count, context):
        self.answering.wait()
        if self.unplugged:
            self._refuse(context, -88709, read=0)
        if self.paced:
            due = task.started + (task.position + count) / task.rate
            time.sleep(max(due - time.monotonic(), 0))
        task.position += count
        return np.arange(task.position - count, task.position)

    def ReadAnalogF64(self, request, context):
        task = self._task(request, context, "ReadAnalogF64")
        short, self.short_read = self.short_read, None
        index = self._take(task, short or request.num_samps_per_chan, context)
        levels = [self.levels.get(channel.physical_channel, 0.0) for channel in task.channels]
        rows = [level(index) if callable(level) else np.full(len(index), level) for level in levels]
        packed = np.zeros(request.array_size_in_samps)
        packed[: len(rows) * len(index)] = np.concatenate(rows)
        return messages.ReadAnalogF64Response(
            status=-200284 if short else 0, read_array=packed, samps_per_chan_read=len(index)
        )

    def ReadCounterU32Ex(self, request, context):
        task = self._task(request, context, "ReadCounterU32Ex")
        short, self.short_count = self.short_count, None
        index = self._take(task, short or request.num_samps_per_chan, context)
        pulses = np.floor(index * self.pulses.get(task.channels[0].counter, 0.0) / task.rate)
        totals = (self.first_total + pulses.astype(np.int64)) % 2**32
        return messages.ReadCounterU32ExResponse(
            status=-200284 if short else 0, read_array=totals, samps_per_chan_read=len(index)
        )

    def GetErrorString(self, request, context):
        return messages.GetErrorStringResponse(error_string="It went wrong.")

    def GetSystemInfoAttributeUInt32(self, request, context):
        return messages.GetSystemInfoAttributeUInt32Response(value=24)

    def GetSystemInfoAttributeString(self, request, context):
        return messages.GetSystemInfoAttributeStringResponse(value=", ".join(DEVICES))

    def GetDeviceAttributeString(self, request, context):
        name = request.device_name
        product, inputs, counters = DEVICES[name]
        value = {
            0x631: product,
            0x231E: ", ".join(f"{name}/ai{n}" for n in range(inputs)),
            0x2324: ", ".join(f"{name}/ctr{n}" for n in range(counters)),
        }[request.attribute_raw]
        return messages.GetDeviceAttributeStringResponse(value=value)

    def GetDeviceAttributeUInt32(self, request, context):
        return messages.GetDeviceAttributeUInt32Response(value=0x1A2B3C4)

    def GetDeviceAttributeBool(self, request, context):
        if request.device_name == "cDAQ1":
            self._refuse(context, -200197, "Device does not support this property.")
        return messages.GetDeviceAttributeBoolResponse(value=request.device_name in self.simulated)
