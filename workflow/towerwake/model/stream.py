"""Where pickles of the first release look for the classes of `stream_function`."""

from towerwake.stream_function.functions import StreamErrors as StreamErrors
from towerwake.stream_function.functions import StreamFunctions

Expansion = StreamFunctions
