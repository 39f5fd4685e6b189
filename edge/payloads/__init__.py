"""MQTT message bodies become readings, weather and spans. One that cannot be read raises only PayloadError."""

from feedercast.edge.payloads.limits import MAX_BYTES, PayloadError
from feedercast.edge.payloads.meter import MeterDecoder, Sample
from feedercast.edge.payloads.meter_spec import MeterSpec, meter_spec, meter_specs
from feedercast.edge.payloads.span_spec import SpanSpec, span_spec
from feedercast.edge.payloads.spans import decode_spans
from feedercast.edge.payloads.weather import WeatherSeries, decode_weather
from feedercast.edge.payloads.weather_spec import WeatherSpec, weather_spec

__all__ = [
    "MAX_BYTES",
    "MeterDecoder",
    "MeterSpec",
    "PayloadError",
    "Sample",
    "SpanSpec",
    "WeatherSeries",
    "WeatherSpec",
    "decode_spans",
    "decode_weather",
    "meter_spec",
    "meter_specs",
    "span_spec",
    "weather_spec",
]
