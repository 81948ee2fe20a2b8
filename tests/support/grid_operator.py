"""A grid operator that speaks through shapeshifter-uftp's client, and reads our messages with its parser."""

import socket
from base64 import b64encode
from contextlib import contextmanager
from decimal import Decimal
from threading import Thread

import uvicorn
from nacl.bindings import crypto_sign_keypair
from shapeshifter_uftp import ShapeshifterDsoAgrClient, transport, uftp
from xsdata.models.datatype import XmlDate, XmlDuration

from tests.support.deployment import eventually
from tests.support.receivers import deliver
from tests.support.service import run_waiting_jobs
from tests.support.stored import ok

POINT, OURS, THEIRS = "ean.123456789012345678", "aggregator.example.com", "grid.example.com"


@contextmanager
def listening(api):
    """The API on a port of loopback. Gives the URL for UFTP."""
    server = uvicorn.Server(uvicorn.Config(api, log_config=None, lifespan="off", loop="asyncio"))
    with socket.create_server(("127.0.0.1", 0)) as port:
        thread = Thread(target=server.run, args=[[port]], daemon=True)
        thread.start()
        eventually(lambda: server.started)
        try:
            yield f"http://127.0.0.1:{port.getsockname()[1]}/shapeshifter/api/v3/message"
        finally:
            server.should_exit = server.force_exit = True
            thread.join()


def key_pair():
    return [b64encode(key).decode() for key in crypto_sign_keypair()]


def asking(start, duration, least, most, disposition="Requested"):
    wish = uftp.AvailableRequested(disposition)
    return uftp.FlexRequestISP(disposition=wish, start=start, duration=duration, min_power=least, max_power=most)


def by_number(isps):
    return {isp.start + step: isp.power for isp in isps for step in range(isp.duration)}


class GridOperator:
    def __init__(self, runtime, url, receiver):
        self.runtime, self.receiver, self.day = runtime, receiver, "2026-01-05"
        self.public_key, secret = key_pair()
        self.client = ShapeshifterDsoAgrClient(THEIRS, secret, OURS, url, version="3.1.0")

    def contract(self, **fields):
        parties = {"domain": OURS, "dso_domain": THEIRS, "dso_public_key": self.public_key}
        return parties | {"endpoint": {"url": self.receiver.url}, "congestion_points": {POINT: "feeder"}} | fields

    def sign_up(self, api, **fields):
        """Has the contract put, learns its key, and answers its TestMessage."""
        self.client.recipient_signing_key = ok(api.put("/v1/uftp/contracts/grid", json=self.contract(**fields)))[
            "public_key"
        ]
        for test in self.mail():
            self.client.send_test_message_response(uftp.TestMessageResponse(conversation_id=test.conversation_id))

    def mail(self):
        """What has come since the last call, in order, each with its signature checked."""
        run_waiting_jobs(self.runtime)
        deliver(self.runtime)
        posts, self.receiver.requests = self.receiver.requests, []
        envelopes = [transport.from_xml(post.body) for post in posts]
        assert all(post.headers["Content-Type"] == "text/xml; charset=utf-8" for post in posts)
        assert all((each.sender_domain, each.sender_role) == (OURS, "AGR") for each in envelopes)
        return [transport.unseal_message(each.body, self.client.recipient_signing_key) for each in envelopes]

    def send(self, message):
        """Returns what comes back, by the name of its class."""
        name = "".join(f"_{letter.lower()}" if letter.isupper() else letter for letter in type(message).__name__)
        getattr(self.client, f"send{name}")(message)
        return {type(each).__name__: each for each in self.mail()}

    def heading(self):
        return {
            "isp_duration": XmlDuration("PT15M"),
            "period": XmlDate.from_string(self.day),
            "congestion_point": POINT,
        }

    def request(self, *isps, **fields):
        usual = {"revision": 1, "expiration_date_time": f"{self.day}T12:00:00Z", "isps": list(isps)}
        return uftp.FlexRequest(**self.heading() | usual | fields)

    def order(self, offer, factor="1.00", **fields):
        (option,), factor = offer.offer_options, Decimal(factor)
        isps = [uftp.FlexOrderISP(start=i.start, duration=i.duration, power=int(factor * i.power)) for i in option.isps]
        terms = {"isps": isps, "price": round(factor * option.price, 4), "currency": "EUR", "activation_factor": factor}
        names = {"flex_offer_message_id": offer.message_id, "conversation_id": offer.conversation_id}
        return uftp.FlexOrder(**self.heading() | terms | names | {"order_reference": "order-1"} | fields)

    def acknowledge(self, offer, **fields):
        names = {"flex_offer_message_id": offer.message_id, "conversation_id": offer.conversation_id}
        return self.send(uftp.FlexOfferResponse(**names, **fields))

    def settlement(self, isps, price, penalty=0, reference="order-1", **fields):
        day, money = (
            XmlDate.from_string(self.day),
            {"price": price, "penalty": penalty, "net_settlement": price - penalty},
        )
        order = uftp.FlexOrderSettlement(
            isps=isps, order_reference=reference, period=day, congestion_point=POINT, **money
        )
        unreserved = uftp.ContractSettlementPeriod(
            isps=[uftp.ContractSettlementISP(start=1, reserved_power=0)], period=day
        )
        parts = {
            "flex_order_settlements": [order],
            "contract_settlements": [uftp.ContractSettlement(periods=[unreserved])],
        }
        return uftp.FlexSettlement(**parts | {"period_start": day, "period_end": day, "currency": "EUR"} | fields)
