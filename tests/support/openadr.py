"""Shorthand for OpenADR events. By default their intervals last an hour each, from 10:00 on the test clock's day."""


def interval(kind, *values, **period):
    return {"id": 0, "payloads": [{"type": kind, "values": list(values)}]} | (
        {"intervalPeriod": period} if period else {}
    )


def event(*intervals, units=None, **fields):
    descriptors = [{"payloadType": kind, "units": unit} for kind, unit in (units or {}).items()]
    usual = {"id": "e1", "programID": "1", "intervalPeriod": {"start": "2026-01-05T10:00:00.000Z", "duration": "PT1H"}}
    return usual | {"payloadDescriptors": descriptors, "intervals": list(intervals)} | fields


def notification(operation, body):
    return {"objectType": "EVENT", "operation": operation, "object": body | {"objectType": "EVENT"}}
